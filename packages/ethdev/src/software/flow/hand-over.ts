import { arena, Burst, MAX_BURST, type Mbuf, mbuf, ordering, Ring } from "@burstline/core";
import type { PortSetup, QueueSetup } from "../../config/configuration.ts";
import { QueueCounters } from "../../queues/counters.ts";

const { i32 } = arena;

/** Enough for the 2 ms that an idle lcore may sleep, at 2 Mpps. */
const MAX_RING = 4096;
const MIN_RING = 64;

/** Where a queue of a lossless port keeps what found no room: a count, and then each packet with its destination. */
export const WAITING_BYTES = 64 + 8 * MAX_BURST;

export interface HandOverPlan {
  /** By queue, the ring that it takes the other queues' packets from. */
  readonly rings: readonly number[];
  /** The address of queue 0's waiting list. It is 0 where a full ring drops. */
  readonly waiting: number;
}

let created = 0;

/** The way from each receive queue of a running port to each other. */
export class HandOver {
  readonly plan: HandOverPlan;
  private readonly queues: readonly QueueSetup[];
  private readonly rings: Ring[] = [];

  constructor({ rx, pool }: PortSetup, lossless: boolean) {
    // Queues that nobody polls must not end up with the whole pool.
    const capacity = Math.max(MIN_RING, Math.min(MAX_RING, Math.floor(pool.count / 2 / rx.length)));
    this.queues = rx;
    try {
      for (const { port, id } of rx) {
        this.rings.push(Ring.create(`FLOW${created++}_p${port}_q${id}`, { capacity, singleConsumer: true }));
      }
      const waiting = lossless ? arena.allocate(WAITING_BYTES * rx.length, { purpose: "flow rules" }) : 0;
      this.plan = { rings: this.rings.map(({ address }) => address), waiting };
    } catch (error) {
      for (const ring of this.rings) ring.destroy();
      throw error;
    }
  }

  /** It looks in the order in which packets move, so it misses none that is on its way. */
  get holdsPackets(): boolean {
    return this.queues.some(({ counters }) => new QueueCounters(counters).hasUnsettled) || !this.drained;
  }

  /** The same, once no lcore can be sending any more. */
  get drained(): boolean {
    return this.queues.every(({ id }) => this.waitingAt(id) === 0) && this.rings.every((ring) => ring.count === 0);
  }

  /** No lcore may have its plan. Frees what was still on its way, counts it as missed, and returns how much that was. */
  destroy(): number {
    const burst = new Burst(MAX_BURST);
    let total = 0;
    for (const { id, counters } of this.queues) {
      const list = (this.plan.waiting + id * WAITING_BYTES) >> 2;
      let lost = this.waitingAt(id);
      for (let index = 0; index < lost; index++) mbuf.free(i32[list + 1 + 2 * index] as Mbuf);
      for (; this.rings[id].dequeueBurst(burst) > 0; burst.free()) lost += burst.count;
      this.rings[id].destroy();
      if (lost > 0) new QueueCounters(counters).addMissed(lost);
      total += lost;
    }
    burst.destroy();
    if (this.plan.waiting !== 0) arena.free(this.plan.waiting);
    return total;
  }

  private waitingAt(queue: number): number {
    return this.plan.waiting && ordering.acquire(this.plan.waiting + queue * WAITING_BYTES);
  }
}
