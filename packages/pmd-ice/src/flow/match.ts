// A pattern in the card's terms: which headers a packet has, and which words of them are compared.
import type { CheckedItem, FlowItemType } from "@burstline/ethdev";
import { PACKET_KINDS, PacketFlag, type PacketKind, Protocol, Ptype } from "@burstline/ice-registers";
import type { HeaderWord } from "../ddp/tables.ts";
import {
  ETHER_TYPES,
  EtherType,
  FRAGMENT_BITS,
  type Header,
  IP_PROTOCOLS,
  isIp,
  isLinkLayer,
  MORE_FRAGMENTS,
  type Numbers,
  typeOffset,
} from "./header.ts";
import { headersOf, samplePacket } from "./headers.ts";
import { commsHeaderOf, kindsOf } from "./packet-kinds.ts";

type IpVersion = PacketKind["ips"][number];

/** The headers that have a number of their own. Any other counts as part of the one before it. */
const PROTOCOLS: Numbers = {
  tcp: Protocol.TCP,
  udp: Protocol.UDP,
  sctp: Protocol.SCTP,
  icmp: Protocol.ICMP,
  icmp6: Protocol.ICMPV6,
  ipv6_frag_ext: Protocol.IPV6_FRAGMENT,
  arp_eth_ipv4: Protocol.ARP,
  pppoes: Protocol.PPPOE,
  pppoed: Protocol.PPPOE,
  gre: Protocol.GRE,
  nvgre: Protocol.GRE,
  esp: Protocol.ESP,
  ah: Protocol.AH,
  l2tpv3oip: Protocol.L2TPV3,
  ppp: Protocol.PPP,
};
/** The UDP header before one of these is a tunnel's. */
const OVER_TUNNEL_UDP: readonly FlowItemType[] = ["vxlan", "geneve", "gtpu", "gtpc", "l2tpv2"];
const TRANSPORTS = { tcp: "tcp", udp: "udp", sctp: "sctp", icmp: "icmp", icmp6: "icmp" } as const;
/** As the parser's flags number them. What they say of GTP-U and L2TPv2 is not known. */
const TUNNELS = { ip: 0, vxlan: 2, geneve: 3, gre: 4, nvgre: 5, gtpu: undefined, l2tpv2: undefined } as const;
const TUNNEL_BITS = 0x7;
/** NVGRE is GRE too. */
const GRE_BITS = 0x6;
export const OUTER_TAG_FLAGS: Readonly<Record<number, number>> = {
  [EtherType.VLAN]: PacketFlag.EVLAN_8100,
  [EtherType.STAG]: PacketFlag.STAG,
  [EtherType.QINQ]: PacketFlag.EVLAN_9100,
};

export interface Word extends HeaderWord {
  readonly mask: number;
  readonly value: number;
}

export interface Comparison extends Word {
  readonly header: Header;
}

export const flagWord = (flag: number, value = 1, bits = 1): Word => ({
  protocol: Protocol.METADATA,
  offset: PacketFlag.OFFSET + 2 * (flag >> 4),
  mask: bits << (flag & 15),
  value: value << (flag & 15),
});

/** Puts comparisons of the same word together, and keeps their order. */
export function merged(words: readonly Word[]): Word[] {
  const places = new Map<number, Word>();
  for (const { protocol, offset, mask, value } of words) {
    const known = places.get((protocol << 16) | offset) ?? { mask: 0, value: 0 };
    places.set((protocol << 16) | offset, { protocol, offset, mask: known.mask | mask, value: known.value | value });
  }
  return [...places.values()];
}

/** What a pattern's meaning depends on. */
export interface Parser {
  readonly doubleVlan?: boolean;
  /** Those that the loaded package defines. */
  readonly packetTypes?: ReadonlySet<number>;
}

const ALL_TYPES: ReadonlySet<number> = new Set(PACKET_KINDS.map(({ type }) => type));

export class Match {
  /** From the outside in. */
  readonly ips: IpVersion[] = [];
  /** The outermost. */
  tunnel: keyof typeof TUNNELS | undefined;
  /** Of VXLAN or GENEVE. */
  tunnelPort: number | undefined;
  /** That of the innermost IP header. */
  transport: "tcp" | "udp" | "sctp" | "icmp" | undefined;
  /** What the pattern says of GTP-U's PDU session container, if it names that. Its direction is not among the fields. */
  gtpLink: "any" | "down" | "up" | undefined;
  /** An outer tag that only one flag or another can show to be there, since it may have any type and an id of 0. */
  untypedTag: Header | undefined;
  /** The fields that the pattern gives. */
  readonly fields: Comparison[] = [];
  /** What the parser's flags have to say of tags, tunnels and fragments. */
  readonly flags: Word[] = [];
  /** The card's number for each header. */
  readonly protocols: number[] = [];
  readonly headers: readonly Header[];
  /** The packet types that a fitting packet can have, of those that the package defines. */
  readonly kinds: readonly PacketKind[];
  /** The first header for which a card needs Intel's COMMS package, if there is one. */
  readonly commsHeader: Header | undefined;
  /** It is a packet by example. */
  readonly isRaw: boolean;

  private readonly doubleVlan: boolean;
  /** Where the last header that was read ends, within what its protocol number names. */
  private end = 0;

  constructor(pattern: readonly CheckedItem[], { doubleVlan = false, packetTypes = ALL_TYPES }: Parser = {}) {
    this.doubleVlan = doubleVlan;
    this.isRaw = pattern[0]?.type === "raw";
    this.headers = headersOf(pattern, (type) => packetTypes.has(type === "gtpu" ? Ptype.GTPU : Ptype.L2TPV2));
    const fragments = this.takeFragments();
    this.kinds = kindsOf(this.headers, packetTypes, { fragments, exact: this.isRaw });
    this.commsHeader = commsHeaderOf(this.headers);
    for (const index of this.headers.keys()) this.read(index);
    if (fragments) this.flags.push(flagWord(PacketFlag.IS_FRAG));
  }

  get outer(): IpVersion | undefined {
    return this.ips[0];
  }

  /** The innermost, if there is more than one. */
  get inner(): IpVersion | undefined {
    return this.ips.slice(1).at(-1);
  }

  get packetTypes(): number[] {
    return this.kinds.map(({ type }) => type);
  }

  /** The same for any two patterns that the card could not tell apart. */
  get name(): string {
    const words = merged([...this.fields, ...this.flags, ...this.telling]).flatMap(Object.values);
    return [this.kinds[0].type, this.kinds.length, this.protocols.join(), this.gtpLink, words.join()].join(":");
  }

  get sample(): Buffer {
    return samplePacket(this.headers);
  }

  /** The words that tell its packets from others which a package puts in the same groups. */
  get telling(): Word[] {
    const { type } = this.headers[this.headers.length - 1];
    if (type === "arp_eth_ipv4" || type === "pppoed")
      return [{ protocol: Protocol.ETHER_TYPE, offset: 0, mask: 0xffff, value: ETHER_TYPES[type] as number }];
    const isShared = this.transport === "icmp" || (this.transport === "sctp" && this.commsHeader);
    return isShared ? [this.transportWord] : [];
  }

  /** The number of the last header, in the IP header before it. */
  get transportWord(): Word {
    const number = IP_PROTOCOLS[this.headers[this.headers.length - 1].type] as number;
    const protocol = this.protocols[this.headers.findLastIndex(isIp)];
    return this.ips.at(-1) === "ipv4"
      ? { protocol, offset: 8, mask: 0x00ff, value: number }
      : { protocol, offset: 6, mask: 0xff00, value: number << 8 };
  }

  /** Whether only fragments fit. A comparison that says no more than that is left to the packet type. */
  private takeFragments(): boolean {
    const { type, bytes, mask } = this.headers[this.headers.length - 1];
    const more = MORE_FRAGMENTS[type];
    if (!more) return false;
    const { at: offset, bit } = more;
    const isForAll = !this.isRaw && mask.readUInt16BE(offset) === bit && bytes.readUInt16BE(offset) === bit;
    if (isForAll) mask.writeUInt16BE(0, offset);
    return isForAll || type === "ipv6_frag_ext" || (this.isRaw && (bytes.readUInt16BE(offset) & FRAGMENT_BITS) !== 0);
  }

  private read(index: number): void {
    const [before, header, next] = [this.headers[index - 1], this.headers[index], this.headers.at(index + 1)];
    const { type } = header;
    if (isLinkLayer(header)) {
      const protocol = type === "vlan" ? this.readTag(index) : this.tunnel ? Protocol.INNER_MAC : Protocol.MAC;
      this.protocols.push(protocol);
      this.compare(header, protocol, 0, typeOffset(header));
      const etherType = this.tunnel ? Protocol.INNER_ETHER_TYPE : Protocol.ETHER_TYPE;
      if (!next) this.compare(header, etherType, -typeOffset(header));
      return;
    }
    if (type in TUNNELS) this.enter(type as keyof typeof TUNNELS, next);
    if (type === "vxlan" || type === "geneve") this.tunnelPort = before.bytes.readUInt16BE(2);
    if (type === "gtp_psc") this.readLink(header);
    const own = before.type === "udp" ? undefined : this.numberOf(header, before, next);
    const [protocol, shift] = own === undefined ? [this.protocols[index - 1], this.end] : [own, 0];
    this.protocols.push(protocol);
    this.compare(header, protocol, shift);
    this.end = shift + header.bytes.length;
  }

  private numberOf({ type }: Header, before: Header, next: Header | undefined): number | undefined {
    if (type === "ipv4" || type === "ipv6") {
      if (isIp(before)) this.enter("ip", next);
      // The numbers of the inner headers follow that of the outer one.
      return (type === "ipv4" ? Protocol.IPV4 : Protocol.IPV6) + this.ips.push(type) - 1;
    }
    if (type === "udp" && next && OVER_TUNNEL_UDP.includes(next.type)) return Protocol.TUNNEL_UDP;
    if (type in TRANSPORTS) this.transport = TRANSPORTS[type as keyof typeof TRANSPORTS];
    return PROTOCOLS[type];
  }

  private enter(tunnel: keyof typeof TUNNELS, next: Header | undefined): void {
    this.tunnel ??= tunnel;
    const number = TUNNELS[tunnel];
    if (number !== undefined)
      this.flags.push(flagWord(PacketFlag.TUN0, number, tunnel === "gre" ? GRE_BITS : TUNNEL_BITS));
    if (tunnel === "gre" && next) this.flags.push(flagWord(PacketFlag.TUNNEL_MAC, Number(next.type === "eth")));
  }

  /** A raw packet stands for its own direction, masked or not. */
  private readLink({ bytes, mask }: Header): void {
    const isGiven = this.isRaw || mask[1] >> 4 === 0xf;
    this.gtpLink = (isGiven && (["down", "up"] as const).at(bytes[1] >> 4)) || "any";
    if (this.gtpLink !== "any") mask[1] &= 0x0f;
  }

  private readTag(index: number): number {
    const [before, tag, after] = this.headers.slice(index - 1);
    const type = before.bytes.readUInt16BE(typeOffset(before));
    const isFirstOfTwo = after?.type === "vlan";
    if (isFirstOfTwo && (this.tunnel || before.type === "vlan"))
      after.refuse("the card looks at two tags, and at one more in a tunnel");
    if (this.tunnel && type !== EtherType.VLAN) tag.refuse("in a tunnel, the card knows only tags of type 0x8100");
    if (!isFirstOfTwo && type === EtherType.VLAN) {
      // In double VLAN mode, a frame's only tag is an outer one.
      if (this.doubleVlan && index === 1) {
        this.flags.push(flagWord(PacketFlag.EVLAN_8100));
        return Protocol.EVLAN;
      }
      this.flags.push(flagWord(this.tunnel ? PacketFlag.TUNNEL_VLAN : PacketFlag.VLAN_8100));
      return this.tunnel ? Protocol.INNER_VLAN : Protocol.VLAN;
    }
    // In double VLAN mode, the flag of the inner tag says that there is an outer one.
    const isImplied = isFirstOfTwo && this.doubleVlan;
    if (before.mask.readUInt16BE(typeOffset(before)) !== 0) this.flags.push(flagWord(OUTER_TAG_FLAGS[type]));
    else if (!isImplied && tag.bytes.readUInt16BE(0) === 0) this.untypedTag = tag;
    return Protocol.EVLAN;
  }

  /** `shift` is where the header starts within what the card's protocol number names. */
  private compare(header: Header, protocol: number, shift = 0, end = header.mask.length): void {
    for (let at = Math.max(0, -shift); at + 2 <= end; at += 2) {
      const mask = header.mask.readUInt16BE(at);
      if (mask)
        this.fields.push({ protocol, offset: at + shift, mask, value: header.bytes.readUInt16BE(at) & mask, header });
    }
  }
}
