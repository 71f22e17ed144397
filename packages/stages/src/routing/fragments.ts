import { arena, copyBytes, ipv4, type Mbuf, type Mempool, mbuf } from "@burstline/core";
import type { Output, PortFacts, StageContext } from "@burstline/graph";

const { u8, view } = arena;

const FLAGS_AND_OFFSET = 6;
const DONT_FRAGMENT = 0x4000;
const MORE_FRAGMENTS = 0x2000;
const MAX_DATAGRAM = 65_535;
const MIN_MTU = 68;

enum Option {
  End = 0,
  NoOperation = 1,
  CopiedFlag = 0x80,
}

export const mtuOf = (port: PortFacts | undefined): number => Math.max(MIN_MTU, port?.mtu ?? 1500);

export const mayFragment = (header: number): boolean =>
  (view.getUint16(header + FLAGS_AND_OFFSET) & DONT_FRAGMENT) === 0 &&
  ipv4.fragmentOffset(header) + ipv4.totalLength(header) <= MAX_DATAGRAM;

/** Blanks the options that only the first fragment carries. */
function keepCopiedOptions(header: number): void {
  const end = ipv4.payload(header);
  for (let at = header + ipv4.LENGTH; at < end && u8[at] !== Option.End; ) {
    const next = Math.min(end, at + (u8[at] === Option.NoOperation ? 1 : Math.max(2, u8[at + 1])));
    if ((u8[at] & Option.CopiedFlag) === 0) u8.fill(Option.NoOperation, at, next);
    at = next;
  }
}

type Context = Pick<StageContext<unknown, string, "no-mbuf", "fragmented">, "drops" | "counters" | "emit" | "discard">;

/** Cuts IPv4 packets up, as RFC 791 says. */
export class Fragmenter {
  private readonly pool: Mempool;
  private readonly scratch: number;

  /** `scratch` has room for the largest fragment's frame. */
  constructor(pool: Mempool, scratch: number) {
    this.pool = pool;
    this.scratch = scratch;
  }

  /** Emits the fragments of a packet that the stage has taken, and frees it. */
  cut(m: Mbuf, header: number, mtu: number, output: Output, context: Context): void {
    const total = ipv4.totalLength(header) - ipv4.headerLength(header);
    const step = (mtu - ipv4.headerLength(header)) & ~7;
    for (let start = 0; start < total; start += step) {
      const piece = this.piece(m, header, start, Math.min(step, total - start));
      if (piece === 0) {
        context.discard(m, context.drops["no-mbuf"]);
        return;
      }
      context.emit(piece, output);
    }
    context.counters.fragmented.add(1);
    mbuf.free(m);
  }

  /** A new frame with `size` bytes of the packet's payload, from `start` on. Zero if the pool is empty. */
  piece(m: Mbuf, header: number, start: number, size: number): Mbuf {
    const headers = ipv4.payload(header) - mbuf.data(m);
    const copy = this.scratch + header - mbuf.data(m);
    copyBytes(this.scratch, mbuf.data(m), headers);
    mbuf.read(m, headers + start, size, this.scratch + headers);
    const more = ipv4.headerLength(header) + start + size < ipv4.totalLength(header) ? MORE_FRAGMENTS : 0;
    view.setUint16(copy + FLAGS_AND_OFFSET, (view.getUint16(header + FLAGS_AND_OFFSET) + (start >> 3)) | more);
    ipv4.setTotalLength(copy, ipv4.headerLength(header) + size);
    if (start > 0) keepCopiedOptions(copy);
    ipv4.updateChecksum(copy);
    return this.pool.copyIn(this.scratch, headers + size);
  }
}
