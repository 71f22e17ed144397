import { arena, Burst, ethernet, type Mbuf, mbuf } from "@burstline/core";

const { f64, i32 } = arena;

declare const brand: unique symbol;
/** The place of the reason's counter, which is above zero. */
export type DropReason = number & { readonly [brand]: "DropReason" };
/** Zero for a stage's first output, and counting down from there. */
export type Output = number & { readonly [brand]: "Output" };

/** The verdict on a packet that its stage has taken. No counter lies so low in the arena. */
export const TAKEN = 1;

/** Whoever wants to see this thread's packets as they are dropped. */
export const dropObserver: { dropped?(m: Mbuf, reason: DropReason): void } = { dropped: undefined };

/** For packets whose mbufs a stage has freed earlier, when it copied their bytes. */
export function countDropped(reason: DropReason, packets: number): void {
  f64[reason] += packets;
}

export function dropBurst(burst: Burst, reason: DropReason): void {
  if (dropObserver.dropped !== undefined)
    for (let index = 0; index < burst.count; index++) dropObserver.dropped(burst.at(index), reason);
  f64[reason] += burst.count;
  burst.free();
}

/**
 * The burst that a stage gets. `drop`, `send` and `take` only mark a packet, so indices hold until the stage returns.
 * Every packet that is not marked goes on by the first output.
 */
export class StageBurst extends Burst {
  /** @internal A `DropReason` or an `Output` for each packet. All are zero between stages. */
  readonly verdicts: Int32Array;
  /** @internal Their address, for kernels. */
  readonly verdictTable: number;
  /** @internal */
  marked: boolean;

  constructor(capacity: number) {
    super(capacity);
    this.verdictTable = arena.allocate(4 * capacity, { purpose: "a burst" });
    this.verdicts = i32.subarray(this.verdictTable >> 2, (this.verdictTable >> 2) + capacity);
    this.marked = false;
  }

  /** The address after the Ethernet header and its tags, or 0 in a frame too short for them. See also `ipv4.of`. */
  l3(index: number): number {
    const m = this.at(index);
    return ethernet.payload(mbuf.data(m), mbuf.dataEnd(m));
  }

  drop(index: number, reason: DropReason): void {
    if (!(reason > 0)) unknown("drop reason");
    this.mark(index, reason);
  }

  send(index: number, output: Output): void {
    if (!(output <= 0)) unknown("output");
    this.mark(index, output);
  }

  /** Makes the packet the stage's own, to `emit` or `discard` now or later. */
  take(index: number): Mbuf {
    this.mark(index, TAKEN);
    return this.at(index);
  }

  /** Frees at once every packet that has not been taken, which leaves the burst empty. */
  dropAll(reason: DropReason): void {
    if (!(reason > 0)) unknown("drop reason");
    if (this.marked) this.forgetTaken();
    dropBurst(this, reason);
  }

  override destroy(): void {
    super.destroy();
    arena.free(this.verdictTable);
  }

  /** @internal Frees what has not been taken, and counts nothing. */
  abandon(): void {
    if (this.marked) this.forgetTaken();
    this.free();
  }

  /** @internal */
  unmark(): void {
    this.verdicts.fill(0);
    this.marked = false;
  }

  private forgetTaken(): void {
    let kept = 0;
    for (let index = 0; index < this.count; index++)
      if (this.verdicts[index] !== TAKEN) this.replace(kept++, this.at(index));
    this.count = kept;
    this.unmark();
  }

  private mark(index: number, verdict: number): void {
    if (index >>> 0 >= this.count || this.verdicts[index] === TAKEN) unknown("packet");
    this.verdicts[index] = verdict;
    this.marked = true;
  }
}

export function unknown(what: string): never {
  throw new RangeError(`the stage has no such ${what}`);
}
