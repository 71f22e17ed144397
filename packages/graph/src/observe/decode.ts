// A frame as lines of text, one for each header. Its bytes may be cut short, or be rubbish.
import { BurstlineError, formatIpv4, formatIpv6, macFromBytes } from "@burstline/config";
import {
  arena,
  arp,
  checksum,
  EtherType,
  ethernet,
  gtp,
  IpProtocol,
  icmp,
  ipv4,
  ipv6,
  TxFlag,
  tcp,
  udp,
  vlan,
  vxlan,
} from "@burstline/core";
import { HeaderWalker, TunnelFinder } from "@burstline/core/internal";
import { pseudoHeaderSum } from "@burstline/core/kit";

const { u8, view } = arena;

const TCP_FLAGS = ["FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR"];
const ICMP_TYPES: Record<number, string> = {
  0: "echo reply",
  3: "unreachable",
  8: "echo request",
  11: "time exceeded",
};
const ICMP6_TYPES: Record<number, string> = {
  1: "unreachable",
  2: "too big",
  3: "time exceeded",
  128: "echo request",
  129: "echo reply",
  135: "neighbour solicitation",
  136: "neighbour advertisement",
};
const IPV6_FRAGMENT = 44;
/** No header that is decoded starts later in a real frame, and no IP packet is longer. */
const MAX_BYTES = 0x1_1000;

export interface DecodeOptions {
  /** Adds "bad checksum" to the line of an IPv4, TCP, UDP or ICMP header that has one. */
  readonly checksums?: boolean;
}

const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, "0")}`;
const macAt = (at: number): string => macFromBytes(u8.subarray(at, at + 6));
const ipv6At = (at: number): string => formatIpv6(u8.subarray(at, at + 16));
const portsOf = (header: number): string => `${udp.sourcePort(header)} > ${udp.destinationPort(header)}`;
const icmpText = (header: number, types: Record<number, string>): string =>
  `${types[icmp.type(header)] ?? `type ${icmp.type(header)}`}, code ${icmp.code(header)}`;

function tcpText(header: number): string {
  const flags = TCP_FLAGS.filter((_, bit) => tcp.flags(header) & (1 << bit)).join(" ") || "no flags";
  const numbers = `seq ${tcp.sequence(header)}, ack ${tcp.acknowledgment(header)}, window ${tcp.window(header)}`;
  return `${portsOf(header)}, ${flags}, ${numbers}`;
}

function arpText(header: number, end: number): string {
  const operation = arp.at(header, end) === 0 ? 0 : arp.operation(header);
  const [sender, target] = [arp.senderIp(header), arp.targetIp(header)].map(formatIpv4);
  if (operation === arp.REQUEST) return `who has ${target}, tell ${sender}`;
  return operation === arp.REPLY
    ? `${sender} is at ${macAt(arp.senderMac(header))}`
    : `operation ${arp.operation(header)}`;
}

function ipv4Text(header: number): string {
  const addresses = `${formatIpv4(ipv4.source(header))} > ${formatIpv4(ipv4.destination(header))}`;
  const fragment = ipv4.isFragment(header) ? `, fragment at ${ipv4.fragmentOffset(header)}` : "";
  return `${addresses}, protocol ${ipv4.protocol(header)}, ttl ${ipv4.ttl(header)}, length ${ipv4.totalLength(header)}${fragment}`;
}

function ipv6Text(header: number): string {
  const addresses = `${ipv6At(ipv6.source(header))} > ${ipv6At(ipv6.destination(header))}`;
  return `${addresses}, next ${ipv6.nextHeader(header)}, hop limit ${ipv6.hopLimit(header)}, length ${ipv6.payloadLength(header)}`;
}

/** By protocol: the name, the bytes that the text needs, and the text. */
const TRANSPORTS: Record<number, [name: string, size: number, text: (header: number) => string]> = {
  [IpProtocol.TCP]: ["TCP", tcp.LENGTH, tcpText],
  [IpProtocol.UDP]: ["UDP", udp.LENGTH, (header) => `${portsOf(header)}, length ${udp.length(header)}`],
  [IpProtocol.SCTP]: ["SCTP", 12, portsOf],
  [IpProtocol.ICMP]: ["ICMP", 4, (header) => icmpText(header, ICMP_TYPES)],
  [IpProtocol.ICMPV6]: ["ICMPv6", 4, (header) => icmpText(header, ICMP6_TYPES)],
  [IpProtocol.GRE]: ["GRE", 4, (header) => `type ${hex(view.getUint16(header + 2), 4)}`],
};

const UDP_TUNNELS: Record<number, (header: number) => string> = {
  [TxFlag.TUNNEL_VXLAN]: (header) => `VXLAN vni ${vxlan.vni(header)}`,
  [TxFlag.TUNNEL_VXLAN_GPE]: (header) => `VXLAN-GPE vni ${vxlan.vni(header)}`,
  [TxFlag.TUNNEL_GENEVE]: (header) => `GENEVE vni ${vxlan.vni(header)}`,
  [TxFlag.TUNNEL_GTP]: (header) => `GTP-U teid ${gtp.teid(header)}`,
};

class Decoder {
  private readonly lines: string[] = [];
  private readonly walker = new HeaderWalker();
  private readonly tunnel = new TunnelFinder();
  private readonly end: number;
  private readonly checksums: boolean;

  constructor(end: number, checksums: boolean) {
    this.end = end;
    this.checksums = checksums;
  }

  decode(frame: number): string[] {
    const { walker, tunnel, end } = this;
    for (let at = frame, type: number = EtherType.TEB; ; at = tunnel.payload, type = tunnel.type) {
      const isIp = walker.walk(at, end, type);
      if (type === EtherType.TEB) this.link(at);
      if (!isIp) this.other();
      if (!isIp || !this.ip() || !tunnel.find(walker.protocol, walker.l4, end)) return this.lines;
      if (tunnel.kind in UDP_TUNNELS) this.lines.push(UDP_TUNNELS[tunnel.kind](udp.payload(walker.l4)));
    }
  }

  /** False if the header is cut short. */
  private add(name: string, header: number, size: number, text: (header: number) => string): boolean {
    const isWhole = header + size <= this.end;
    this.lines.push(isWhole ? `${name} ${text(header)}` : `${name}, cut short`);
    return isWhole;
  }

  private link(frame: number): void {
    const typeText = (next: number): string => `type ${hex(ethernet.payloadType(next), 4)}`;
    const tagText = (tag: number): string =>
      `${vlan.id(tag)}, priority ${vlan.priority(tag)}, ${typeText(tag + vlan.LENGTH)}`;
    let at = frame + ethernet.LENGTH;
    const text = (): string => `${macAt(ethernet.source(frame))} > ${macAt(frame)}, ${typeText(at)}`;
    if (!this.add("Ethernet", frame, ethernet.LENGTH, text)) return;
    while (at !== this.walker.l3 && this.add("VLAN", at, vlan.LENGTH, tagText)) at += vlan.LENGTH;
  }

  /** What is not a whole IP header. */
  private other(): void {
    const { l3, type } = this.walker;
    const badStart = (): string => `with the bad first byte ${hex(u8[l3], 2)}`;
    const ipv4Length = u8[l3] >> 4 === 4 ? Math.max(ipv4.headerLength(l3), ipv4.LENGTH) : ipv4.LENGTH;
    if (type === EtherType.ARP) this.add("ARP", l3, arp.LENGTH, () => arpText(l3, this.end));
    else if (type === EtherType.IPV4) this.add("IPv4", l3, ipv4Length, badStart);
    else if (type === EtherType.IPV6) this.add("IPv6", l3, ipv6.LENGTH, badStart);
  }

  /** The IP header and what follows it. False if that is cut short. */
  private ip(): boolean {
    const { walker } = this;
    if (walker.isIpv4) {
      this.lines.push(`IPv4 ${ipv4Text(walker.l3)}`);
      this.judge(ipv4.checksumIsRight(walker.l3));
    } else {
      this.lines.push(`IPv6 ${ipv6Text(walker.l3)}`);
      if (walker.isFragment) walker.enterFragment(this.end);
      this.extensions();
    }
    if (!(walker.protocol in TRANSPORTS)) return true;
    const [name, size, text] = TRANSPORTS[walker.protocol];
    if (!this.add(name, walker.l4, size, text)) return false;
    this.judge(!this.checksums || this.transportSumIsRight());
    return true;
  }

  /** Those that the walker has skipped. */
  private extensions(): void {
    const { l3, l4, protocol } = this.walker;
    for (let at = ipv6.payload(l3), type = ipv6.nextHeader(l3); at < l4; ) {
      const name = type === IPV6_FRAGMENT ? `fragment at ${view.getUint16(at + 2) & ~7},` : "extension";
      this.lines.push(`IPv6 ${name} next ${u8[at]}`);
      [at, type] = [at + ipv6.extensionLength(type, at), u8[at]];
    }
    if (l4 + ipv6.extensionLength(protocol, l4) > this.end) this.lines.push("IPv6 extension, cut short");
  }

  private judge(isRight: boolean): void {
    if (this.checksums && !isRight) this.lines[this.lines.length - 1] += ", bad checksum";
  }

  /** True also where there is none, or too little of the packet to tell. */
  private transportSumIsRight(): boolean {
    const { l3, l4, protocol, isIpv4, isFragment } = this.walker;
    const size = l3 + (isIpv4 ? ipv4.totalLength(l3) : ipv6.LENGTH + ipv6.payloadLength(l3)) - l4;
    if (isFragment || size < udp.LENGTH || l4 + size > this.end) return true;
    if (protocol === IpProtocol.SCTP || protocol === IpProtocol.GRE) return true;
    if (protocol === IpProtocol.UDP && udp.checksum(l4) === 0) return isIpv4;
    const pseudo = protocol === IpProtocol.ICMP ? 0 : pseudoHeaderSum(l3, l4, protocol, size);
    return checksum.finish(pseudo + checksum.sum(l4, size)) === 0;
  }
}

/**
 * A line of text for each header of an Ethernet frame, those inside tunnels too. It allocates, so it is for tests and
 * debugging. For a packet, give it `mbuf.toBytes(m)`.
 */
export function decodeFrame(frame: Uint8Array, { checksums = false }: DecodeOptions = {}): string[] {
  if (!ArrayBuffer.isView(frame))
    throw new BurstlineError("EINVAL", "decodeFrame takes a frame's bytes, such as mbuf.toBytes(m)");
  const bytes = frame.subarray(0, MAX_BYTES);
  const copy = arena.allocate(bytes.length || 1, { purpose: "a frame to decode" });
  try {
    u8.set(bytes, copy);
    return new Decoder(copy + bytes.length, checksums).decode(copy);
  } finally {
    arena.free(copy);
  }
}
