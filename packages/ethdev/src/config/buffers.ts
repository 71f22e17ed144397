// Where a receive queue puts a frame: split over segments, or whole in the best of several pools.
import { BurstlineError, quote } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import { MbufShape } from "@burstline/core/layout";

/** The headers after which a frame can be split, by testpmd's names. "grenat" is the header of any tunnel. */
export const SPLIT_HEADERS = [
  "eth",
  "ipv4",
  "ipv6",
  "ipv4-tcp",
  "ipv4-udp",
  "ipv4-sctp",
  "ipv6-tcp",
  "ipv6-udp",
  "ipv6-sctp",
  "grenat",
  "inner-eth",
  "inner-ipv4",
  "inner-ipv6",
  "inner-ipv4-tcp",
  "inner-ipv4-udp",
  "inner-ipv4-sctp",
  "inner-ipv6-tcp",
  "inner-ipv6-udp",
  "inner-ipv6-sctp",
] as const;

export type SplitHeader = (typeof SPLIT_HEADERS)[number];

export const MAX_RX_SEGMENTS = 8;

/** One part of a split frame, as DPDK's `rte_eth_rxseg_split`. The last takes the rest, in as many mbufs as that needs. */
export interface RxSegment {
  /** The default is the port's. */
  readonly pool?: Mempool | undefined;
  /** It ends after this header. */
  readonly header?: SplitHeader | undefined;
  /** Or it has this many bytes. The default is all that its buffer holds. */
  readonly length?: number | undefined;
  /** How far into its buffer it starts. Only the first segment has headroom as well. */
  readonly offset?: number | undefined;
}

/** The same, as a driver sees it. */
export interface RxSegmentSetup {
  /** The address of the mempool. */
  readonly pool: number;
  readonly header?: SplitHeader;
  /** The most bytes that it takes. */
  readonly length: number;
  readonly offset: number;
}

const isCount = (value: number): boolean => Number.isInteger(value) && value >= 0;

function resolveSegment(segment: RxSegment, index: number, all: readonly RxSegment[], usual: Mempool): RxSegmentSetup {
  const { pool = usual, header, length = 0, offset = 0 } = segment;
  const refusal = (why: string) => new BurstlineError("EINVAL", `segment ${index} of its buffer split ${why}`);
  if (!isCount(length) || !isCount(offset)) throw refusal("needs whole numbers as its length and offset");
  if (header !== undefined) {
    if (!SPLIT_HEADERS.includes(header)) throw refusal(`names the unknown header ${quote(header)}`);
    if (length !== 0) throw refusal("has both a header and a length");
    if (index === all.length - 1) throw refusal("is the last, which takes the payload and so names no header");
    if (all.slice(0, index).some((earlier) => earlier.header === undefined || earlier.header === header))
      throw refusal(`ends after ${header}, which cannot follow a length or the same header`);
  }
  const room = pool.dataRoom + (index === 0 ? 0 : MbufShape.Headroom);
  const needed = offset + Math.max(length, 1);
  if (needed > room) throw refusal(`needs ${needed} bytes, and an mbuf of ${pool.name} has ${room}`);
  return { pool: pool.address, length: length || room - offset, offset, ...(header && { header }) };
}

/** Undefined if they split nothing. */
export function resolveSegments(segments: readonly RxSegment[] = [], pool: Mempool): RxSegmentSetup[] | undefined {
  if (segments.length > MAX_RX_SEGMENTS)
    throw new BurstlineError(
      "EINVAL",
      `a frame splits into at most ${MAX_RX_SEGMENTS} segments, not ${segments.length}`,
    );
  return segments.length < 2 ? undefined : segments.map((each, index) => resolveSegment(each, index, segments, pool));
}

/** Their addresses, from the smallest buffers to the largest. */
export function resolvePools(pools: readonly Mempool[] = [], most = 0): number[] | undefined {
  if (pools.length === 0) return undefined;
  if (most === 0) throw new BurstlineError("ENOTSUP", "it cannot choose among pools by a frame's size");
  if (pools.length > most) throw new BurstlineError("EINVAL", `a queue has at most ${most} pools, not ${pools.length}`);
  return pools.toSorted((a, b) => a.dataRoom - b.dataRoom).map(({ address }) => address);
}
