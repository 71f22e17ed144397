import { EtherType, IpProtocol, type Mbuf, mbuf } from "@burstline/core";
import { HeaderWalker, TunnelFinder } from "@burstline/core/internal";
import { SPLIT_HEADERS, type SplitHeader } from "../config/buffers.ts";

/** The number by which `HeaderEnds` knows a header. */
export const headerNumber = (header: SplitHeader): number => SPLIT_HEADERS.indexOf(header);

/** The numbers of an IP header, and of each transport behind it. */
class IpHeaders {
  readonly ip: number;
  private readonly tcp: number;
  private readonly udp: number;
  private readonly sctp: number;

  constructor(name: "ipv4" | "ipv6" | "inner-ipv4" | "inner-ipv6") {
    this.ip = headerNumber(name);
    this.tcp = headerNumber(`${name}-tcp`);
    this.udp = headerNumber(`${name}-udp`);
    this.sctp = headerNumber(`${name}-sctp`);
  }

  transport(protocol: number): number {
    if (protocol === IpProtocol.TCP) return this.tcp;
    return protocol === IpProtocol.UDP ? this.udp : this.sctp;
  }
}

const OUTER = { link: headerNumber("eth"), v4: new IpHeaders("ipv4"), v6: new IpHeaders("ipv6") };
const INNER = { link: headerNumber("inner-eth"), v4: new IpHeaders("inner-ipv4"), v6: new IpHeaders("inner-ipv6") };
const TUNNEL = headerNumber("grenat");

/** Finds where each of the headers ends that a frame can be split after. Make one, and use it for every packet. */
export class HeaderEnds {
  private readonly ends = new Int32Array(SPLIT_HEADERS.length);
  private readonly walker = new HeaderWalker();
  private readonly tunnel = new TunnelFinder();

  /** As an offset in the last frame, or 0 if its first segment has no such header. */
  of(header: number): number {
    return this.ends[header];
  }

  find(m: Mbuf): void {
    const { walker, tunnel } = this;
    const start = mbuf.data(m);
    const end = mbuf.dataEnd(m);
    this.ends.fill(0);
    if (!this.walk(OUTER, start, start, end, EtherType.TEB) || !tunnel.find(walker.protocol, walker.l4, end)) return;
    this.ends[TUNNEL] = tunnel.payload - start;
    this.walk(INNER, start, tunnel.payload, end, tunnel.type);
  }

  /** True if there is an IP packet, and it is no fragment. */
  private walk(headers: typeof OUTER, start: number, at: number, end: number, type: number): boolean {
    const { walker, ends } = this;
    const isIp = walker.walk(at, end, type);
    if (type === EtherType.TEB && walker.l3 !== 0) ends[headers.link] = walker.l3 - start;
    if (!isIp) return false;
    const version = walker.isIpv4 ? headers.v4 : headers.v6;
    ends[version.ip] = walker.l4 - start;
    if (walker.isFragment) return false;
    const length = walker.transportLength(end);
    if (length !== 0) ends[version.transport(walker.protocol)] = walker.l4 + length - start;
    return true;
  }
}
