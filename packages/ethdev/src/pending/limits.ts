import { ipv4, ipv6, type Mbuf, mbuf, offload, TxFlag } from "@burstline/core";
import { headerOffsets } from "@burstline/core/kit";
import { TxOffload } from "../config/offloads.ts";
import { hasGreChecksum } from "./checksums.ts";
import { isTcp } from "./marking.ts";
import { hasJumboOption } from "./segmentation.ts";

/** The pending work that a transmit queue hands on with a frame. Its port does all the rest first. */
export interface PendingLimits {
  /** `TxOffload` bits: TCP_CKSUM, UDP_CKSUM, TCP_TSO, UDP_TSO, and UDP_TNL_TSO for those inside VXLAN or GENEVE. */
  readonly offloads: number;
  /** The longest frame that is still to be cut, by the version of its outermost IP header. */
  readonly maxIpv4Frame: number;
  readonly maxIpv6Frame: number;
  readonly maxSegments: number;
  readonly minSegmentSize: number;
}

/** How a device deals in frames whose checksum or segmentation is pending. */
export interface PendingSupport {
  /** Its receive queues may deliver them. */
  readonly receives: boolean;
  /** Without it, its transmit queues take what the offloads that they were configured with can do. */
  readonly transmits?: PendingLimits;
  /** It is made of other ports, and passes each `QueueUse` on to them, so its own port adds nothing. */
  readonly delegated?: boolean;
}

/** What the user of a queue can deal with. */
export interface QueueUse {
  /**
   * Packets may have work pending, both those that it receives and those that it sends. A pending packet that was
   * received in this way must be sent in this way.
   */
  readonly pendingOffloads?: boolean;
  /** It offers a packet again that a transmit queue has refused, so a traffic manager counts no drop and makes none early. */
  readonly lossless?: boolean;
  /** What it receives is to be thrown away, as from a bond's backup, so no meter charges for it. */
  readonly unmetered?: boolean;
}

const CARD_CHECKSUMS = TxOffload.TCP_CKSUM | TxOffload.UDP_CKSUM;
const CARD_TSO = TxOffload.TCP_TSO | TxOffload.TCP_CKSUM | TxOffload.IPV4_CKSUM | TxOffload.MULTI_SEGS;

/** Well inside what any card that has these offloads can do. */
export function limitsOfCard(configured: number): PendingLimits {
  const offloads = (configured & CARD_CHECKSUMS) | ((configured & CARD_TSO) === CARD_TSO ? TxOffload.TCP_TSO : 0);
  return { offloads, maxIpv4Frame: 0xffff, maxIpv6Frame: 0xffff, maxSegments: 64, minSegmentSize: 256 };
}

/**
 * Whether a card with these offloads can cut what a program asks it to. It only copies a tunnel's own header, which is
 * wrong for GTP's length and GRE's checksum.
 */
export function cardCuts(offloads: number, m: Mbuf): boolean {
  const flags = mbuf.txFlags(m);
  switch (flags & TxFlag.TUNNEL_MASK) {
    case 0:
      return true;
    case TxFlag.TUNNEL_VXLAN:
      return (offloads & TxOffload.VXLAN_TNL_TSO) !== 0;
    case TxFlag.TUNNEL_GENEVE:
      return (offloads & TxOffload.GENEVE_TNL_TSO) !== 0;
    case TxFlag.TUNNEL_IPIP:
      return (offloads & TxOffload.IPIP_TNL_TSO) !== 0;
    case TxFlag.TUNNEL_GRE:
      return (offloads & TxOffload.GRE_TNL_TSO) !== 0 && !hasGreChecksum(m, flags);
    default:
      return false;
  }
}

function neededFor(flags: number): number {
  const tunnel = flags & TxFlag.TUNNEL_MASK;
  const cutting = isTcp(flags) ? TxOffload.TCP_TSO : TxOffload.UDP_TSO;
  if (tunnel === 0) return cutting;
  const overUdp = tunnel === TxFlag.TUNNEL_VXLAN || tunnel === TxFlag.TUNNEL_GENEVE;
  return cutting | (overUdp ? TxOffload.UDP_TNL_TSO : TxOffload.IP_TNL_TSO);
}

/** Devices differ in what they make of options and extension headers, so none is trusted with them. */
function hasBareIpHeaders(m: Mbuf, flags: number): boolean {
  if (flags & TxFlag.TUNNEL_MASK && mbuf.outerL3Length(m) !== (flags & TxFlag.OUTER_IPV6 ? ipv6.LENGTH : ipv4.LENGTH))
    return false;
  if (flags & TxFlag.IPV4) return mbuf.l3Length(m) === ipv4.LENGTH;
  return mbuf.l3Length(m) === ipv6.LENGTH || (mbuf.l3Length(m) === ipv6.LENGTH + 8 && hasJumboOption(m));
}

/** For a pending packet. */
export function admits(limits: PendingLimits, m: Mbuf): boolean {
  const flags = mbuf.txFlags(m);
  if (headerOffsets.payload(m) > mbuf.dataLength(m) || !hasBareIpHeaders(m, flags)) return false;
  if (!offload.isSegmented(m))
    return (
      !(flags & TxFlag.TUNNEL_MASK) &&
      (limits.offloads & (isTcp(flags) ? TxOffload.TCP_CKSUM : TxOffload.UDP_CKSUM)) !== 0
    );
  const isIpv6 = flags & (flags & TxFlag.TUNNEL_MASK ? TxFlag.OUTER_IPV6 : TxFlag.IPV6);
  if (neededFor(flags) & ~limits.offloads || mbuf.length(m) > (isIpv6 ? limits.maxIpv6Frame : limits.maxIpv4Frame))
    return false;
  const segments = offload.segments(m);
  return segments > 1 && segments <= limits.maxSegments && mbuf.tsoSegmentSize(m) >= limits.minSegmentSize;
}
