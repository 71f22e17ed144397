// The one walk from an Ethernet header to a transport header. Nothing at or past `end` is taken for part of a frame.
import { u8, view } from "../arena/memory.ts";
import { EtherType, ethernet } from "./ethernet.ts";
import { extensionLength, IPV6_FRAGMENT, IpProtocol, ipv4, ipv6, PLAIN_IPV4 } from "./ip.ts";
import { tcp, udp } from "./transport.ts";

export const NO_PROTOCOL = -1;

const SCTP_LENGTH = 12;
const MORE_FRAGMENTS = 0x2000;
const FRAGMENT_OFFSET = 0x1fff;

/**
 * Finds the headers of one frame or IP packet, and keeps the results in its fields. Make one, and use it for every
 * packet. A `TunnelFinder` tells where the walk of an inner packet starts.
 */
export class HeaderWalker {
  /** The address after the Ethernet header and its tags, or 0 if they are cut short. */
  l3 = 0;
  /** The EtherType of what is at `l3`. */
  type = 0;
  /** This and the fields below mean something only once an IP header has been found: the address after it. */
  l4 = 0;
  /** What is at `l4`, which may be an IPv6 extension that is cut short. A fragment that is not the first has -1. */
  protocol = NO_PROTOCOL;
  isFragment = false;

  get isIpv4(): boolean {
    return this.type === EtherType.IPV4;
  }

  /** Walks what has this EtherType, which is `TEB` for a frame. False if it has no whole IP header. */
  walk(at: number, end: number, type: number): boolean {
    const l3 = (at + ethernet.LENGTH) | 0;
    const l4 = (l3 + ipv4.LENGTH) | 0;
    // The commonest frame has no tags and no options, and is no fragment. This much is small enough to be inlined.
    if (type !== EtherType.TEB || l4 > end || (view.getInt32((l3 - 2) | 0, true) & 0xff_ffff) !== PLAIN_IPV4)
      return this.walkAny(at, end, type);
    const word = view.getInt32((l3 + 6) | 0);
    if (word & ((MORE_FRAGMENTS | FRAGMENT_OFFSET) << 16)) return this.walkAny(at, end, type);
    this.l3 = l3;
    this.type = EtherType.IPV4;
    this.l4 = l4;
    this.protocol = word & 0xff;
    this.isFragment = false;
    return true;
  }

  /** The walk of IPv6 stops after a fragment header. This goes on, through the extensions of a first fragment. */
  enterFragment(end: number): void {
    while (this.skipExtensions(end));
  }

  /** The length of the whole TCP, UDP or SCTP header at `l4`, or 0. */
  transportLength(end: number): number {
    const { l4, protocol } = this;
    if (protocol === IpProtocol.UDP) return udp.at(l4, end) === 0 ? 0 : udp.LENGTH;
    if (protocol === IpProtocol.TCP) return tcp.at(l4, end) === 0 ? 0 : tcp.headerLength(l4);
    return protocol === IpProtocol.SCTP && end - l4 >= SCTP_LENGTH ? SCTP_LENGTH : 0;
  }

  private walkAny(start: number, end: number, outerType: number): boolean {
    const isFrame = outerType === EtherType.TEB;
    const at = isFrame ? ethernet.payload(start, end) | 0 : start;
    const type = isFrame ? ethernet.payloadType(at) : outerType;
    this.l3 = at;
    this.type = type;
    if (type === EtherType.IPV6) return this.overIpv6(at, end);
    if (type !== EtherType.IPV4 || ipv4.at(at, end) === 0) return false;
    const fragment = view.getUint16((at + 6) | 0);
    this.l4 = ipv4.payload(at) | 0;
    this.protocol = fragment & FRAGMENT_OFFSET ? NO_PROTOCOL : ipv4.protocol(at);
    this.isFragment = (fragment & (MORE_FRAGMENTS | FRAGMENT_OFFSET)) !== 0;
    return true;
  }

  private overIpv6(at: number, end: number): boolean {
    if (ipv6.at(at, end) === 0) return false;
    const protocol = ipv6.nextHeader(at);
    this.l4 = ipv6.payload(at) | 0;
    this.protocol = protocol;
    this.isFragment = false;
    if (protocol !== IpProtocol.UDP && protocol !== IpProtocol.TCP) this.skipExtensions(end);
    return true;
  }

  /** True if it has stopped after a fragment header. */
  private skipExtensions(end: number): boolean {
    for (;;) {
      const { l4, protocol } = this;
      const size = extensionLength(protocol, l4);
      if (size === 0 || size > end - l4) return false;
      this.l4 = (l4 + size) | 0;
      this.protocol = u8[l4];
      if (protocol !== IPV6_FRAGMENT) continue;
      this.isFragment = true;
      if (view.getUint16(l4 + 2) >> 3 !== 0) this.protocol = NO_PROTOCOL;
      return true;
    }
  }
}
