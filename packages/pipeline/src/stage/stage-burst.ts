import { arena, Burst, ethernet, mbuf } from "@burstline/core";

const { f64 } = arena;

declare const brand: unique symbol;
/** The place of the reason's counter, which is above zero. */
export type DropReason = number & { readonly [brand]: "DropReason" };
/** Zero for a stage's first output, and counting down from there. */
export type Output = number & { readonly [brand]: "Output" };

/**
 * The burst that a stage gets. `drop` and `send` only mark a packet, so indices hold until the stage returns. Every
 * packet that is not marked goes on by the first output.
 */
export class StageBurst extends Burst {
  /** @internal A `DropReason` or an `Output` for each packet. All are zero between stages. */
  readonly verdicts: Int32Array;
  /** @internal */
  marked: boolean;

  constructor(capacity: number) {
    super(capacity);
    this.verdicts = new Int32Array(capacity);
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

  /** Frees every packet at once, which leaves the burst empty. */
  dropAll(reason: DropReason): void {
    if (!(reason > 0)) unknown("drop reason");
    if (this.marked) this.unmark();
    f64[reason] += this.count;
    this.free();
  }

  /** @internal */
  unmark(): void {
    this.verdicts.fill(0);
    this.marked = false;
  }

  private mark(index: number, verdict: number): void {
    if (index >>> 0 >= this.count) unknown("packet");
    this.verdicts[index] = verdict;
    this.marked = true;
  }
}

function unknown(what: string): never {
  throw new RangeError(`the stage has no such ${what}`);
}
