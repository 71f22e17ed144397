import {
  arena,
  copyBytes,
  EtherType,
  ethernet,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  RxFlag,
} from "@burstline/core";
import { HeaderWalker } from "@burstline/core/internal";
import { destinationOf, sourceOf } from "../routing/addresses.ts";
import { Key, MAX_HEADERS, MAX_LENGTH, set, UNIT } from "./layout.ts";

const { u8, view } = arena;

const IPV6_FRAGMENT = 44;
export const FRAGMENT_HEADER_LENGTH = 8;
const IPV4_MORE_FRAGMENTS = 0x20;
const TAG_LENGTH = 4;
const VLAN_ID = 0xfff;
const ICMPV6_LENGTH = 4;

/** A fragment that is a whole datagram must not meet others that have its identification (RFC 6946). */
const ATOMIC = 0x1_0000;

export type Flaw = "malformed" | "oversize";

/** Exact for up to two tags, whether or not the port has stripped them. */
function vlansOf(m: Mbuf, l3: number): number {
  const flags = mbuf.rxFlags(m);
  let ids = flags & RxFlag.QINQ_STRIPPED ? mbuf.outerVlanTci(m) & VLAN_ID : 0;
  if (flags & RxFlag.VLAN_STRIPPED) ids = (ids << 12) | (mbuf.vlanTci(m) & VLAN_ID);
  for (let tag = mbuf.data(m) + ethernet.LENGTH; tag < l3; tag += TAG_LENGTH)
    ids = (ids << 12) | (view.getUint16(tag) & VLAN_ID);
  return ids;
}

/** Reads one packet after another, and keeps in its fields what it has found out about the last. */
export class Fragment {
  /** The address of its `Key`. */
  readonly key: number;
  m = 0 as Mbuf;
  linkLength = 0;
  /** All that comes before its part of the datagram, IPv6's fragment header included. */
  headersLength = 0;
  offset = 0;
  size = 0;
  isLast = false;
  ecn = 0;
  private readonly port: number;
  private readonly walker = new HeaderWalker();

  constructor(port: number, allocate: (bytes: number) => number) {
    this.key = allocate(Key.Length);
    this.port = port;
  }

  isOne(m: Mbuf): boolean {
    return this.walker.walk(mbuf.data(m), mbuf.dataEnd(m), EtherType.TEB) && this.walker.isFragment;
  }

  /** For the packet that `isOne` has just found to be a fragment. */
  read(m: Mbuf): Flaw | undefined {
    const { key, walker } = this;
    const { l3, l4, isIpv4 } = walker;
    this.m = m;
    this.linkLength = l3 - mbuf.data(m);
    this.headersLength = l4 - mbuf.data(m);
    u8.fill(0, key, key + Key.Length);
    set(key, Key.Port, this.port);
    set(key, Key.Vlans, vlansOf(m, l3));
    if (!(isIpv4 ? this.readIpv4(l3) : this.readIpv6(l3, l4))) return "malformed";
    const { headersLength, size } = this;
    if (size <= 0 || headersLength + size > mbuf.length(m) || headersLength > MAX_HEADERS) return "malformed";
    if (!this.isLast && size % UNIT !== 0) return "malformed";
    // The first fragment's own headers may leave less room than this.
    return this.offset + size > MAX_LENGTH - (isIpv4 ? ipv4.LENGTH : 0) ? "oversize" : undefined;
  }

  private readIpv4(header: number): boolean {
    const { key } = this;
    this.offset = ipv4.fragmentOffset(header);
    this.size = ipv4.totalLength(header) - ipv4.headerLength(header);
    this.isLast = (u8[header + 6] & IPV4_MORE_FRAGMENTS) === 0;
    this.ecn = ipv4.typeOfService(header) & 3;
    set(key, Key.Kind, (ipv4.protocol(header) << 8) | 4);
    set(key, Key.Identification, ipv4.identification(header));
    set(key, Key.Source, sourceOf(header));
    set(key, Key.Destination, destinationOf(header));
    return ipv4.checksumIsRight(header);
  }

  private readIpv6(header: number, data: number): boolean {
    const { key } = this;
    const fragmentHeader = data - FRAGMENT_HEADER_LENGTH;
    const word = view.getUint16(fragmentHeader + 2);
    this.offset = word & ~7;
    this.size = ipv6.payload(header) + ipv6.payloadLength(header) - data;
    this.isLast = (word & 1) === 0;
    this.ecn = ipv6.trafficClass(header) & 3;
    set(key, Key.Kind, this.offset === 0 && this.isLast ? ATOMIC | 6 : 6);
    set(key, Key.Identification, view.getInt32(fragmentHeader + 4));
    copyBytes(key + Key.Source, ipv6.source(header), 32);
    return this.offset !== 0 || this.hasAllHeaders(Math.min(data + this.size, mbuf.dataEnd(this.m)));
  }

  /** RFC 8200, 4.5. A second fragment header would make the datagram a fragment again, which a filter would not expect. */
  private hasAllHeaders(end: number): boolean {
    const { walker } = this;
    for (;;) {
      const length = ipv6.extensionLength(walker.protocol, walker.l4);
      if (length === 0) break;
      if (walker.protocol === IPV6_FRAGMENT || walker.l4 + length > end) return false;
      walker.protocol = u8[walker.l4];
      walker.l4 += length;
    }
    const { protocol } = walker;
    if (protocol === IpProtocol.ICMPV6) return walker.l4 + ICMPV6_LENGTH <= end;
    const hasPorts = protocol === IpProtocol.TCP || protocol === IpProtocol.UDP || protocol === IpProtocol.SCTP;
    return !hasPorts || walker.transportLength(end) !== 0;
  }
}
