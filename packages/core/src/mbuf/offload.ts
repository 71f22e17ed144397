// What a packet's transmit flags and header lengths say of the frames that it stands for. As in DPDK, the `l2Length` of
// a packet in a tunnel covers the outer transport header, the tunnel's header and any inner Ethernet header.
import {
  l2Length,
  l3Length,
  l4Length,
  length,
  type Mbuf,
  outerL2Length,
  outerL3Length,
  setHeaderLengths,
  setOuterHeaderLengths,
  setPacketType,
  tsoSegmentSize,
  txFlags,
} from "../layouts/mbuf-fields.ts";
import { TxFlag } from "./flags.ts";

const SEGMENTED = TxFlag.TCP_SEG | TxFlag.UDP_SEG;

const isSegmented = (m: Mbuf): boolean => (txFlags(m) & SEGMENTED) !== 0;
const network = (m: Mbuf): number =>
  txFlags(m) & TxFlag.TUNNEL_MASK ? outerL2Length(m) + outerL3Length(m) + l2Length(m) : l2Length(m);
const transport = (m: Mbuf): number => network(m) + l3Length(m);
const payload = (m: Mbuf): number => transport(m) + l4Length(m);

function segments(m: Mbuf): number {
  if (!isSegmented(m) || tsoSegmentSize(m) === 0) return 1;
  return Math.max(1, Math.ceil((length(m) - payload(m)) / tsoSegmentSize(m))) | 0;
}

/** Keeps the mbuf's fields true after so many bytes were added before its outermost IP header, or taken away. */
export function linkHeaderGrew(m: Mbuf, bytes: number): void {
  setPacketType(m, 0);
  if (txFlags(m) === 0) return;
  // A program may also give the whole way to the inner IP header as `l2Length`, and no outer lengths.
  if (txFlags(m) & TxFlag.TUNNEL_MASK && outerL2Length(m) !== 0)
    setOuterHeaderLengths(m, outerL2Length(m) + bytes, outerL3Length(m));
  else setHeaderLengths(m, l2Length(m) + bytes, l3Length(m), l4Length(m));
}

/** Where the innermost headers of a packet with offloads begin, and where they end. */
export const headerOffsets = { network, transport, payload } as const;

/** Each function is right for any packet: an ordinary one stands for itself. */
export const offload = {
  /** Its TCP or UDP checksum field means nothing yet. Whichever port sends the packet fills it in. */
  isPending: (m: Mbuf): boolean => (txFlags(m) & TxFlag.PENDING) !== 0,
  /** It is to be cut into frames, each with a copy of its headers and up to `mbuf.tsoSegmentSize` bytes after them. */
  isSegmented,
  /** How many frames it makes on a wire. */
  segments,
  /** The total length of those frames. */
  wireBytes: (m: Mbuf): number => (isSegmented(m) ? length(m) + (segments(m) - 1) * payload(m) : length(m)),
  /** The length of the longest of them, which is what has to fit an MTU. */
  longestFrame: (m: Mbuf): number => (isSegmented(m) ? Math.min(length(m), payload(m) + tsoSegmentSize(m)) : length(m)),
} as const;
