import { arena, type Burst, type Mbuf, Mempool, offload } from "@burstline/core";
import { OffloadFallback } from "@burstline/ethdev/internal";
import { UNSETTLED } from "../graph/counters.ts";
import type { NodePlan, Plan } from "../graph/plan.ts";
import { type DropReason, dropBurst, StageBurst } from "../stage/stage-burst.ts";

const { f64 } = arena;

/** Stands before a node that must not see some or all packets with work pending, and does that work. */
export class OffloadGate {
  /** What the node gets in the place of a burst that has such packets. */
  readonly settled: StageBurst;
  private readonly objects: (m: Mbuf) => boolean;
  private readonly fallback: OffloadFallback;
  private readonly entered: number;
  private readonly reason: DropReason;

  /** `objects` is asked about pending packets alone. */
  constructor({ slots }: NodePlan, { pool, burstSize }: Plan, objects: (m: Mbuf) => boolean) {
    this.settled = new StageBurst(burstSize);
    this.objects = objects;
    this.fallback = new OffloadFallback(Mempool.at(pool), objects);
    this.entered = slots.in;
    this.reason = slots.drops[UNSETTLED] as DropReason;
  }

  stops(burst: Burst): boolean {
    for (let index = 0; index < burst.count; index++)
      if (offload.isPending(burst.at(index)) && this.objects(burst.at(index))) return true;
    return false;
  }

  /** Fills `settled` from the front of the burst. False when there is nothing more for it. */
  refill(burst: Burst): boolean {
    const { settled, fallback } = this;
    const hadMbufs = fallback.move(burst, settled);
    f64[this.entered] += fallback.failed;
    f64[this.reason] += fallback.failed;
    // Passing on what has been cut may free some.
    if (hadMbufs || settled.count > 0) return settled.count > 0;
    f64[this.entered] += burst.count;
    dropBurst(burst, this.reason);
    return false;
  }
}
