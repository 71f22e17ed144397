import { bool, defineArgs, uint } from "@burstline/config";
import {
  arena,
  checksum,
  EtherType,
  geneve,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  offload,
  RxFlag,
  TxFlag,
  tcp,
  transportChecksum,
  udp,
  vxlan,
} from "@burstline/core";
import { crc32c, HeaderWalker, isSourceRouted, TunnelFinder } from "@burstline/core/internal";
import { TUNNEL_TSO_OFFLOADS, TxOffload } from "@burstline/ethdev";
import { type Counter, defineStage } from "@burstline/graph";
import { findTunnel, payloadOf, protocolOf } from "./csum-headers.ts";
import { MAC_PAIR_LENGTH, writeEgressMacs } from "./frames.ts";

const { u8, view } = arena;

const UDP_CHECKSUM = 6;
const SCTP_CHECKSUM = 8;
const SCTP_LENGTH = 12;
const GRE_HAS_CHECKSUM = 0x80;
const GRE_CHECKSUM = 4;
const TRANSPORT_SUMS = TxOffload.UDP_CKSUM | TxOffload.TCP_CKSUM | TxOffload.SCTP_CKSUM;
const BAD = RxFlag.IP_CKSUM_BAD | RxFlag.L4_CKSUM_BAD | RxFlag.OUTER_IP_CKSUM_BAD | RxFlag.OUTER_L4_CKSUM_BAD;
const PORT_SUMS = TxOffload.IPV4_CKSUM | TxOffload.UDP_CKSUM | TxOffload.TCP_CKSUM;
const VERDICTS = ["bad-ip", "bad-l4", "bad-outer-ip", "bad-outer-l4"] as const;

function countVerdicts(flags: number, counters: Record<(typeof VERDICTS)[number], Counter>): void {
  // Good and bad together mean that the checksum was left unfinished on purpose.
  if (flags & RxFlag.IP_CKSUM_BAD && !(flags & RxFlag.IP_CKSUM_GOOD)) counters["bad-ip"].add(1);
  if (flags & RxFlag.L4_CKSUM_BAD && !(flags & RxFlag.L4_CKSUM_GOOD)) counters["bad-l4"].add(1);
  if (flags & RxFlag.OUTER_IP_CKSUM_BAD) counters["bad-outer-ip"].add(1);
  if (flags & RxFlag.OUTER_L4_CKSUM_BAD) counters["bad-outer-l4"].add(1);
}

const outer = new HeaderWalker();
const inner = new HeaderWalker();

/** The size of the IP header's payload, as the header claims it. */
const payloadLength = ({ isIpv4, l3 }: HeaderWalker): number =>
  isIpv4 ? ipv4.totalLength(l3) - ipv4.headerLength(l3) : ipv6.payloadLength(l3);

/** How many bytes follow the IP packet in its frame, such as padding. Negative if the frame is cut short. */
const trailerLength = (m: Mbuf, ip: HeaderWalker): number =>
  mbuf.length(m) - (payloadOf(ip) - mbuf.data(m)) - payloadLength(ip);

/** A card sums to the end of the frame, with the addresses of the IP header. False where that would be wrong. */
function suitsPort(m: Mbuf, ip: HeaderWalker): boolean {
  const l4 = payloadOf(ip);
  if (trailerLength(m, ip) !== 0 || isSourceRouted(ip.l3, l4)) return false;
  return protocolOf(ip) !== IpProtocol.UDP || udp.length(l4) === payloadLength(ip);
}

/** Writes the checksum of TCP, UDP or SCTP, or returns the flag that asks the port to. */
function fixTransport(m: Mbuf, ip: HeaderWalker, portOffloads: number): number {
  const l4 = payloadOf(ip);
  const protocol = protocolOf(ip);
  const size = payloadLength(ip);
  const inSegment = Math.min(size, mbuf.dataEnd(m) - l4);
  const offloads = portOffloads & TRANSPORT_SUMS && suitsPort(m, ip) ? portOffloads : 0;
  if (protocol === IpProtocol.UDP) {
    if (inSegment < udp.LENGTH || udp.checksum(l4) === 0) return 0;
    if (offloads & TxOffload.UDP_CKSUM) return TxFlag.UDP_CKSUM;
    transportChecksum.update(m, ip.l3, l4, protocol);
  } else if (protocol === IpProtocol.TCP && inSegment >= tcp.LENGTH) {
    if (offloads & TxOffload.TCP_CKSUM && tcp.at(l4, l4 + inSegment) !== 0) return TxFlag.TCP_CKSUM;
    transportChecksum.update(m, ip.l3, l4, protocol);
  } else if (protocol === IpProtocol.SCTP && inSegment >= SCTP_LENGTH && trailerLength(m, ip) >= 0) {
    view.setInt32(l4 + SCTP_CHECKSUM, 0);
    if (offloads & TxOffload.SCTP_CKSUM) return TxFlag.SCTP_CKSUM;
    view.setInt32(l4 + SCTP_CHECKSUM, crc32c(m, l4 - mbuf.data(m), size), true);
  }
  return 0;
}

/** Does one IP header and what it carries, and returns the packet's transmit flags. */
function fix(m: Mbuf, ip: HeaderWalker, offloads: number): number {
  const { l3 } = ip;
  const l4 = payloadOf(ip);
  let flags = fixTransport(m, ip, offloads);
  if (!ip.isIpv4) flags |= TxFlag.IPV6;
  else if (offloads & TxOffload.IPV4_CKSUM) flags |= TxFlag.IPV4 | TxFlag.IP_CKSUM;
  else {
    flags |= TxFlag.IPV4;
    ipv4.updateChecksum(l3);
  }
  const l4Length = (flags & TxFlag.L4_MASK) === TxFlag.TCP_CKSUM ? tcp.headerLength(l4) : udp.LENGTH;
  mbuf.setHeaderLengths(m, l3 - mbuf.data(m), l4 - l3, l4Length);
  return flags;
}

/** Asks the port to cut up a TCP packet that has more than `size` bytes of payload. Zero if this is not one. */
function requestSegmentation(m: Mbuf, ip: HeaderWalker, size: number): number {
  const { l3 } = ip;
  const l4 = protocolOf(ip) === IpProtocol.TCP ? tcp.at(payloadOf(ip), mbuf.dataEnd(m)) : 0;
  if (l4 === 0) return 0;
  // A sender that leaves the cutting to its card may give no length.
  const hasLength = (ip.isIpv4 ? ipv4.totalLength(l3) : ipv6.payloadLength(l3)) !== 0;
  const trailer = hasLength ? trailerLength(m, ip) : 0;
  if (trailer < 0 || mbuf.length(m) - trailer - (tcp.payload(l4) - mbuf.data(m)) <= size) return 0;
  if (trailer > 0) mbuf.trim(m, trailer);
  mbuf.setHeaderLengths(m, l3 - mbuf.data(m), l4 - l3, tcp.headerLength(l4));
  mbuf.setTsoSegmentSize(m, size);
  return TxFlag.TCP_SEG | (ip.isIpv4 ? TxFlag.IPV4 | TxFlag.IP_CKSUM : TxFlag.IPV6);
}

function fixGre(m: Mbuf, header: number): void {
  const size = payloadLength(outer);
  if (size < GRE_CHECKSUM + 2 || trailerLength(m, outer) < 0) return;
  view.setUint16(header + GRE_CHECKSUM, 0);
  view.setUint16(header + GRE_CHECKSUM, checksum.finish(checksum.sumPacket(m, header - mbuf.data(m), size)));
}

/** Does what a tunnel carries. An outer sum covers that, so the port may change it only if it does the outer one too. */
function fixInner(m: Mbuf, offloads: number, tso: number, isCovered: boolean): number {
  const l4 = payloadOf(outer);
  const flags = (tso > 0 && requestSegmentation(m, inner, tso)) || fix(m, inner, isCovered ? 0 : offloads);
  mbuf.setOuterHeaderLengths(m, outer.l3 - mbuf.data(m), l4 - outer.l3);
  mbuf.setHeaderLengths(m, inner.l3 - l4, mbuf.l3Length(m), mbuf.l4Length(m));
  return flags;
}

/** Writes the outer IP header's checksum, or returns the flag that asks the port to, with that of its version. */
function fixOuterIp(byPort: boolean): number {
  if (!outer.isIpv4) return TxFlag.OUTER_IPV6;
  if (byPort) return TxFlag.OUTER_IPV4 | TxFlag.OUTER_IP_CKSUM;
  ipv4.updateChecksum(outer.l3);
  return TxFlag.OUTER_IPV4;
}

function fixTunnel(m: Mbuf, tunnel: TunnelFinder, offloads: number, tso: number): number {
  const l4 = payloadOf(outer);
  const isUdp = protocolOf(outer) === IpProtocol.UDP;
  // As in DPDK, the offload also gives a checksum to a datagram that came without.
  const udpOffload = isUdp && (offloads & TxOffload.OUTER_UDP_CKSUM) !== 0;
  const udpSum = udpOffload || (isUdp && udp.checksum(l4) !== 0);
  const greSum = protocolOf(outer) === IpProtocol.GRE && (u8[l4] & GRE_HAS_CHECKSUM) !== 0;
  const carriesIp = inner.walk(tunnel.payload, mbuf.dataEnd(m), tunnel.type);
  const udpByPort = udpOffload && carriesIp && suitsPort(m, outer);
  const flags = carriesIp ? fixInner(m, offloads, tso, greSum || (udpSum && !udpByPort)) : 0;
  const isCut = (flags & TxFlag.TCP_SEG) !== 0;
  const ip = fixOuterIp(isCut || (carriesIp && (offloads & TxOffload.OUTER_IPV4_CKSUM) !== 0));
  if (udpByPort || (udpOffload && isCut)) return flags | tunnel.kind | ip | TxFlag.OUTER_UDP_CKSUM;
  if (udpSum && isCut) view.setUint16(l4 + UDP_CHECKSUM, 0);
  else if (udpSum) transportChecksum.update(m, outer.l3, l4, IpProtocol.UDP);
  if (greSum && !isCut) fixGre(m, l4);
  return flags | tunnel.kind | ip;
}

export const CSUM_ARGS = defineArgs({
  "mac-swap": bool({ default: true, help: "Address each frame from the port to its peer" }),
  "parse-tunnel": bool({ default: false, help: "Do the packet inside a tunnel as well" }),
  tso: uint({ max: 65535, default: 0, help: "Have the port cut TCP with more payload than this into segments" }),
  "tunnel-tso": uint({ max: 65535, default: 0, help: "The same for TCP inside a tunnel, with parse-tunnel" }),
  "vxlan-gpe-port": uint({ max: 65535, default: vxlan.GPE_PORT }),
  "geneve-port": uint({ max: 65535, default: geneve.PORT }),
});

/** Writes every checksum anew, in software or by asking the port, and counts those that the port found bad. */
export const csum = defineStage({
  name: "csum",
  acceptsOffloads: true,
  counters: VERDICTS,
  args: CSUM_ARGS,
  create({ args, counters, egress, allocate, settleFirst }) {
    const addresses = args["mac-swap"] ? allocate(MAC_PAIR_LENGTH) : 0;
    if (addresses !== 0) writeEgressMacs(addresses, egress);
    const tunnel = args["parse-tunnel"] ? new TunnelFinder(args["vxlan-gpe-port"], args["geneve-port"]) : undefined;
    const offloads = egress?.offloads ?? 0;
    const tso = offloads & TxOffload.TCP_TSO ? args.tso : 0;
    const tunnelTso = offloads & TUNNEL_TSO_OFFLOADS ? args["tunnel-tso"] : 0;
    const inSoftware = !tunnel && tso === 0 && (offloads & PORT_SUMS) === 0;
    // A long frame's segments get their checksums wherever it is cut.
    settleFirst((m) => !offload.isSegmented(m));

    function fixPacket(m: Mbuf, end: number): number {
      if (tunnel && findTunnel(tunnel, protocolOf(outer), payloadOf(outer), end))
        return fixTunnel(m, tunnel, offloads, tunnelTso);
      return (tso > 0 && requestSegmentation(m, outer, tso)) || fix(m, outer, offloads);
    }

    return (burst) => {
      if (addresses !== 0) burst.stamp(addresses, MAC_PAIR_LENGTH);
      for (let index = 0; index < burst.count; index++) {
        if (inSoftware) index = burst.fillChecksums(index);
        if (index === burst.count) return;
        const m = burst.at(index);
        if (offload.isPending(m)) {
          const most = tunnel && tunnelTso > 0 && mbuf.txFlags(m) & TxFlag.TUNNEL_MASK ? tunnelTso : tso;
          if (most > 0 && mbuf.txFlags(m) & TxFlag.TCP_SEG)
            mbuf.setTsoSegmentSize(m, Math.min(most, mbuf.tsoSegmentSize(m)));
          continue;
        }
        if (mbuf.rxFlags(m) & BAD) countVerdicts(mbuf.rxFlags(m), counters);
        const end = mbuf.dataEnd(m);
        if (outer.walk(mbuf.data(m), end, EtherType.TEB)) mbuf.setTxFlags(m, fixPacket(m, end));
        else if (outer.isIpv4 || outer.type === EtherType.IPV6) mbuf.setTxFlags(m, 0);
      }
    };
  },
});
