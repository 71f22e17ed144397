// A pattern in the card's terms: which headers a packet has, and which words of them are compared.
import type { CheckedItem } from "@burstline/ethdev";
import { PacketFlag, Protocol } from "@burstline/ice-registers";
import type { HeaderWord } from "../ddp/tables.ts";
import { FIRST_TYPE, TypeStep } from "../queues/packet-types.ts";
import type { IpVersion } from "../steering/hash-inputs.ts";
import { EtherType, type Header, headersOf, IP_PROTOCOLS, isLinkLayer, samplePacket, typeOffset } from "./headers.ts";

const TRANSPORTS = { tcp: Protocol.TCP, udp: Protocol.UDP, sctp: Protocol.SCTP, icmp: Protocol.ICMP } as const;
/** As the parser's flags number them. It has no number for IP in IP, and the model none for GTP-U. */
const TUNNELS = { ip: 0, gtpu: 0, vxlan: 2, geneve: 3, nvgre: 5 } as const;
const TUNNEL_BITS = 0x7;
const UDP_HEADER = 8;
const OUTER_TAG_FLAGS: Readonly<Record<number, number>> = {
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

export class Match {
  outer: IpVersion | undefined;
  tunnel: keyof typeof TUNNELS | undefined;
  /** Of VXLAN or GENEVE. */
  tunnelPort: number | undefined;
  inner: IpVersion | undefined;
  /** That of the innermost IP header. */
  transport: keyof typeof TRANSPORTS | undefined;
  /** The fields that the pattern gives. */
  readonly fields: Comparison[] = [];
  /** What the parser's flags have to say of tags and tunnels. */
  readonly flags: Word[] = [];
  /** The card's number for each header. */
  readonly protocols: number[] = [];
  readonly headers: readonly Header[];

  private readonly doubleVlan: boolean;

  constructor(pattern: readonly CheckedItem[], doubleVlan = false) {
    this.doubleVlan = doubleVlan;
    this.headers = headersOf(pattern);
    for (const index of this.headers.keys()) this.read(index);
    if (this.tunnel) this.flags.push(flagWord(PacketFlag.TUN0, TUNNELS[this.tunnel], TUNNEL_BITS));
  }

  /** The same for any two patterns that the card could not tell apart. */
  get name(): string {
    const words = merged([...this.fields, ...this.flags]).flatMap(Object.values);
    return [this.protocols.join(), words.join()].join(":");
  }

  get sample(): Buffer {
    return samplePacket(this.headers);
  }

  /** The header for which a card needs Intel's COMMS package, if there is one. */
  get commsHeader(): Header | undefined {
    return this.headers.find(({ type }) => type === "gtpu" || type === "pppoes");
  }

  /** For a transport that shares its profile with others. */
  get transportWord(): Word {
    const protocols = this.inner ? [Protocol.INNER_IPV4, Protocol.INNER_IPV6] : [Protocol.IPV4, Protocol.IPV6];
    const number = IP_PROTOCOLS[this.transport ?? "icmp"];
    return (this.inner ?? this.outer) === "ipv4"
      ? { protocol: protocols[0], offset: 8, mask: 0x00ff, value: number }
      : { protocol: protocols[1], offset: 6, mask: 0xff00, value: number << 8 };
  }

  /** Those that a fitting packet can have, if it is an IP packet. */
  get packetTypes(): number[] {
    const run = (first: number, length: number): number[] => Array.from({ length }, (_, step) => first + step);
    return (this.outer ? [FIRST_TYPE[this.outer]] : Object.values(FIRST_TYPE)).flatMap((first) => {
      if (!this.tunnel) return this.transport ? [first + TypeStep[this.transport]] : run(first, TypeStep.end);
      if (!this.inner) return run(first + TypeStep.bridged, TypeStep.end - TypeStep.bridged);
      const inner = first + this.innerStep;
      return this.transport ? [inner + TypeStep[this.transport]] : run(inner, TypeStep.inIp);
    });
  }

  /** From the outer IP header's first type to that of the inner one. */
  get innerStep(): number {
    return (this.tunnel === "ip" ? TypeStep.inIp : TypeStep.bridged + 1) + (this.inner === "ipv6" ? TypeStep.inIp : 0);
  }

  private read(index: number): void {
    const header = this.headers[index];
    const { type } = header;
    const isLast = index === this.headers.length - 1;
    if (isLinkLayer(header)) {
      const protocol = type === "vlan" ? this.readTag(index) : this.tunnel ? Protocol.INNER_MAC : Protocol.MAC;
      this.compare(header, protocol, 0, typeOffset(header));
      const etherType = this.tunnel ? Protocol.INNER_ETHER_TYPE : Protocol.ETHER_TYPE;
      if (isLast) this.compare(header, etherType, -typeOffset(header));
    } else if (type === "ipv4" || type === "ipv6") this.readIp(header, type);
    else if (type === "pppoes") this.compare(header, Protocol.PPPOE);
    else if (type === "udp" && !isLast) this.compare(header, Protocol.TUNNEL_UDP);
    else if (type in TRANSPORTS) {
      this.transport = type as keyof typeof TRANSPORTS;
      this.compare(header, TRANSPORTS[this.transport]);
    } else {
      this.enter(header, type as keyof typeof TUNNELS);
      if (type === "nvgre") this.compare(header, Protocol.GRE);
      else this.compare(header, Protocol.TUNNEL_UDP, UDP_HEADER);
      if (type === "vxlan" || type === "geneve") this.tunnelPort = this.headers[index - 1].bytes.readUInt16BE(2);
    }
  }

  private enter(header: Header, tunnel: keyof typeof TUNNELS): void {
    if (this.tunnel) header.refuse("the card looks into only one tunnel");
    this.tunnel = tunnel;
  }

  private readIp(header: Header, version: IpVersion): void {
    if (this.inner || (this.outer && !this.tunnel)) this.enter(header, "ip");
    if (this.outer) this.inner = version;
    else this.outer = version;
    const protocols = this.inner ? [Protocol.INNER_IPV4, Protocol.INNER_IPV6] : [Protocol.IPV4, Protocol.IPV6];
    this.compare(header, protocols[version === "ipv4" ? 0 : 1]);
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
    if (before.mask.readUInt16BE(typeOffset(before)) !== 0) this.flags.push(flagWord(OUTER_TAG_FLAGS[type]));
    else if (tag.bytes.readUInt16BE(0) === 0)
      tag.refuse("the card finds an outer tag by its id, or by the type in eth");
    return Protocol.EVLAN;
  }

  /** `shift` is where the header starts within what the card's protocol number names. */
  private compare(header: Header, protocol: number, shift = 0, end = header.mask.length): void {
    this.protocols.push(protocol);
    for (let at = Math.max(0, -shift); at < end; at += 2) {
      const mask = header.mask.readUInt16BE(at);
      if (mask)
        this.fields.push({ protocol, offset: at + shift, mask, value: header.bytes.readUInt16BE(at) & mask, header });
    }
  }
}
