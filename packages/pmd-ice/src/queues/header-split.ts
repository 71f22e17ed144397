// What a receive queue's context says to have the card put a frame's headers in a buffer of their own.
import { BurstlineError } from "@burstline/config";
import type { QueueSetup, SplitHeader } from "@burstline/ethdev";

/** ICE_RLAN_RX_HSPLIT_0_*, which mean the innermost such header, and ICE_RLAN_RX_HSPLIT_1_*, for a tunnel's outer ones. */
const Inner = { L2: 1, IP: 2, TCP_UDP: 4, SCTP: 8 } as const;
const Outer = { L2: 1, ALWAYS: 2 } as const;

export const HEADER_UNIT = 64;
const MAX_HEADER_BUFFER = 31 * HEADER_UNIT;

export interface HeaderSplit {
  /** The address of the headers' mempool. */
  readonly pool: number;
  readonly bufferSize: number;
  /** HSPLIT_0 and HSPLIT_1. */
  readonly inner: number;
  readonly outer: number;
}

/** The card tells neither the versions of IP apart, nor TCP from UDP. See `ice_program_hw_rx_queue`. */
function pointsOf(header: SplitHeader): Pick<HeaderSplit, "inner" | "outer"> {
  if (header === "eth") return { inner: Inner.L2, outer: Outer.L2 };
  if (header === "grenat") return { inner: 0, outer: Outer.ALWAYS };
  if (header === "inner-eth") return { inner: Inner.L2, outer: 0 };
  if (header.endsWith("sctp")) return { inner: Inner.SCTP, outer: 0 };
  return { inner: /(tcp|udp)$/.test(header) ? Inner.TCP_UDP : Inner.IP, outer: 0 };
}

/** Undefined for a queue that does not split. It refuses a split that the card cannot do. */
export function headerSplitOf({ id, segments }: QueueSetup): HeaderSplit | undefined {
  if (!segments) return undefined;
  const [{ header, pool, length }] = segments;
  const refusal = (why: string) =>
    new BurstlineError("ENOTSUP", `receive queue ${id} cannot split so: the card ${why}`);
  if (!header) throw refusal("splits after a header (rxhdrs), and not by length (rxpkts)");
  if (segments.length > 2) throw refusal("splits a frame only once, so name one header");
  if (segments.some(({ offset }) => offset !== 0)) throw refusal("takes no offsets (rxoffs)");
  return { pool, bufferSize: Math.min(MAX_HEADER_BUFFER, length & -HEADER_UNIT), ...pointsOf(header) };
}

/** The address of the mempool whose buffers take frames, or their payloads. */
export const dataPoolOf = ({ pool, segments }: QueueSetup): number => segments?.[1].pool ?? pool;
