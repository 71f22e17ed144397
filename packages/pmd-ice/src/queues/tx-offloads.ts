// Checksums and segmentation: what the card has to be told, and what it expects to find in the headers.
import { arena, IpProtocol, ipv4, ipv6, type Mbuf, mbuf, TxFlag } from "@burstline/core";
import { pseudoHeaderSum } from "@burstline/core/kit";
import { txHeaders } from "@burstline/pci/kit";
import { TxCommand } from "./layout.ts";

const { view } = arena;

const INNER_OFFLOADS = TxFlag.IP_CKSUM | TxFlag.L4_MASK | TxFlag.TCP_SEG;
const OUTER_OFFLOADS = TxFlag.OUTER_IP_CKSUM | TxFlag.OUTER_UDP_CKSUM;
/** The flags for which the card edits a frame's headers. */
export const HEADER_OFFLOADS = INNER_OFFLOADS | OUTER_OFFLOADS;
export const ALL_OFFLOADS = HEADER_OFFLOADS | TxFlag.VLAN | TxFlag.QINQ;

const Most = { L2: 254, L3: 508, L4: 60, MSS: 9668, TSO_PAYLOAD: 0x3ffff } as const;
const MIN_MSS = 64;
const IPV4_CHECKSUM = 10;
const UDP_CHECKSUM = 6;
const Least = { IPV4: 20, IPV6: 40, TCP: 20, UDP: 8 } as const;
const Tunnel = { IPV6: 1, IPV4: 2, IPV4_CSUM: 3, UDP: 1 << 9, GRE: 2 << 9, UDP_CSUM: 1 << 23 } as const;

const expressible = (length: number, unit: number, least: number, most: number): boolean =>
  length >= least && length <= most && length % unit === 0;

function isOverUdp(flags: number): boolean {
  const tunnel = flags & TxFlag.TUNNEL_MASK;
  return tunnel !== 0 && tunnel !== TxFlag.TUNNEL_GRE && tunnel !== TxFlag.TUNNEL_IPIP;
}

/**
 * The flags as the card can use them. Only UDP has an outer UDP checksum. For the inner checksums alone, a program may
 * give the whole way to the inner IP header as `l2Length`, and no outer lengths.
 */
export function usableFlags(m: Mbuf, flags: number): number {
  const usable = isOverUdp(flags) ? flags : flags & ~TxFlag.OUTER_UDP_CKSUM;
  const hasNoOuter = !(usable & (OUTER_OFFLOADS | TxFlag.TCP_SEG)) && txHeaders.outerLength(m, usable) === 0;
  return hasNoOuter ? usable & ~TxFlag.TUNNEL_MASK : usable;
}

function outerLengthsAreSound(m: Mbuf, flags: number): boolean {
  const leastL3 = flags & TxFlag.OUTER_IPV6 ? Least.IPV6 : Least.IPV4;
  return (
    expressible(mbuf.outerL2Length(m), 2, 0, Most.L2) &&
    expressible(mbuf.outerL3Length(m), 4, leastL3, Most.L3) &&
    (!isOverUdp(flags) || mbuf.l2Length(m) >= Least.UDP)
  );
}

/** False for lengths that would stop the queue with an MDD event. */
export function offloadsAreSound(m: Mbuf, flags: number): boolean {
  const payload = mbuf.length(m) - txHeaders.length(m, flags);
  const inner = flags & INNER_OFFLOADS;
  const leastL3 = flags & TxFlag.IPV6 ? Least.IPV6 : Least.IPV4;
  if (payload < 0 || !expressible(mbuf.l2Length(m), 2, 0, Most.L2)) return false;
  if (!expressible(mbuf.l3Length(m), 4, inner ? leastL3 : 0, Most.L3)) return false;
  if (inner && !(flags & (TxFlag.IP_CKSUM | TxFlag.IPV4 | TxFlag.IPV6))) return false;
  if (txHeaders.hasOuter(flags) && !outerLengthsAreSound(m, flags)) return false;
  if (!(flags & TxFlag.TCP_SEG)) return true;
  return (
    expressible(mbuf.l4Length(m), 4, Least.TCP, Most.L4) &&
    expressible(mbuf.tsoSegmentSize(m), 1, MIN_MSS, Most.MSS) &&
    payload <= Most.TSO_PAYLOAD
  );
}

/** See `rte_net_intel_cksum_prepare`. */
function prepareOuterHeaders(m: Mbuf, flags: number): void {
  const l3 = mbuf.data(m) + mbuf.outerL2Length(m);
  const l4 = l3 + mbuf.outerL3Length(m);
  if (flags & TxFlag.OUTER_IP_CKSUM) view.setUint16(l3 + IPV4_CHECKSUM, 0);
  if (flags & TxFlag.OUTER_UDP_CKSUM) {
    const size = flags & TxFlag.TCP_SEG ? 0 : mbuf.length(m) - txHeaders.outerLength(m, flags);
    view.setUint16(l4 + UDP_CHECKSUM, pseudoHeaderSum(l3, l4, IpProtocol.UDP, size));
  } else if (flags & TxFlag.TCP_SEG && isOverUdp(flags)) {
    // No one sum would be right for every segment.
    view.setUint16(l4 + UDP_CHECKSUM, 0);
  }
}

/** The card adds to what is in each checksum field. For TSO it also adds each segment's length. */
export function prepareHeaders(m: Mbuf, flags: number): void {
  const l3 = mbuf.data(m) + txHeaders.outerLength(m, flags) + mbuf.l2Length(m);
  const l4 = l3 + mbuf.l3Length(m);
  const isIpv6 = (flags & TxFlag.IPV6) !== 0;
  if (txHeaders.hasOuter(flags)) prepareOuterHeaders(m, flags);
  if (!isIpv6 && flags & (TxFlag.IP_CKSUM | TxFlag.TCP_SEG)) view.setUint16(l3 + IPV4_CHECKSUM, 0);
  const transport = txHeaders.transport(flags);
  if (transport === TxFlag.SCTP_CKSUM) view.setInt32(l4 + 8, 0);
  if (transport !== TxFlag.TCP_CKSUM && transport !== TxFlag.UDP_CKSUM) return;
  const isTcp = transport === TxFlag.TCP_CKSUM;
  const end = l3 + (isIpv6 ? ipv6.LENGTH + ipv6.payloadLength(l3) : ipv4.totalLength(l3));
  const size = flags & TxFlag.TCP_SEG ? 0 : (end - l4) & 0xffff;
  const protocol = isTcp ? IpProtocol.TCP : IpProtocol.UDP;
  view.setUint16(l4 + (isTcp ? 16 : UDP_CHECKSUM), pseudoHeaderSum(l3, l4, protocol, size));
}

export function checksumCommands(flags: number): number {
  let commands = 0;
  if (flags & TxFlag.IPV6) commands = TxCommand.IIPT_IPV6;
  else if (flags & (TxFlag.IP_CKSUM | TxFlag.TCP_SEG)) commands = TxCommand.IIPT_IPV4_CSUM;
  else if (flags & TxFlag.IPV4) commands = TxCommand.IIPT_IPV4;
  const transport = txHeaders.transport(flags);
  if (transport === TxFlag.TCP_CKSUM) return commands | TxCommand.L4T_TCP;
  if (transport === TxFlag.SCTP_CKSUM) return commands | TxCommand.L4T_SCTP;
  return transport === TxFlag.UDP_CKSUM ? commands | TxCommand.L4T_UDP : commands;
}

/** MACLEN, IPLEN and L4LEN, as a data descriptor's 18 bits. */
export function headerOffsets(m: Mbuf, flags: number): number {
  const l2 = txHeaders.hasOuter(flags) ? mbuf.outerL2Length(m) : mbuf.l2Length(m);
  return (l2 >> 1) | ((mbuf.l3Length(m) >> 2) << 7) | ((txHeaders.transportLength(m, flags) >> 2) << 14);
}

export function needsContext(flags: number): boolean {
  return (flags & TxFlag.TCP_SEG) !== 0 || (txHeaders.hasOuter(flags) && (flags & HEADER_OFFLOADS) !== 0);
}

/** The first word of a context descriptor. */
export function tunnelParameters(m: Mbuf, flags: number): number {
  if (!(txHeaders.hasOuter(flags) && flags & HEADER_OFFLOADS)) return 0;
  let parameters: number = flags & TxFlag.OUTER_IPV6 ? Tunnel.IPV6 : Tunnel.IPV4;
  if (flags & TxFlag.OUTER_IP_CKSUM) parameters = Tunnel.IPV4_CSUM;
  if ((flags & TxFlag.TUNNEL_MASK) === TxFlag.TUNNEL_GRE) parameters |= Tunnel.GRE;
  else if (isOverUdp(flags)) parameters |= Tunnel.UDP | (flags & TxFlag.OUTER_UDP_CKSUM ? Tunnel.UDP_CSUM : 0);
  return parameters | ((mbuf.outerL3Length(m) >> 2) << 2) | ((mbuf.l2Length(m) >> 1) << 12);
}
