import { arena, Burst, mbuf } from "@burstline/core";
import { QueueCounters } from "@burstline/ethdev";
import { MAX_BACKLOG, RingState } from "./ring-state.ts";

const { i32 } = arena;

/** The frames to a guest that wait for the IOTLB. They are in the ring's state, since a queue object owns nothing. */
export class Backlog {
  private readonly state: number;
  private readonly frames: Burst;

  constructor(state: number) {
    this.state = state;
    this.frames = new Burst(MAX_BACKLOG, state + RingState.Backlog);
  }

  get count(): number {
    return i32[(this.state + RingState.BacklogCount) >> 2];
  }

  /** Call `save` after taking from them. */
  load(): Burst {
    this.frames.count = this.count;
    return this.frames;
  }

  save(): void {
    i32[(this.state + RingState.BacklogCount) >> 2] = this.frames.count;
  }

  /** Takes from the front of the burst until it has `most` mbufs. `counters` is where to count any that it loses. */
  hold(burst: Burst, most: number, counters: number): void {
    const frames = this.load();
    let mbufs = 0;
    let taken = 0;
    for (let index = 0; index < frames.count; index++) mbufs += mbuf.segments(frames.at(index));
    for (; taken < burst.count; taken++) {
      mbufs += mbuf.segments(burst.at(taken));
      if (mbufs > most || !frames.push(burst.at(taken))) break;
    }
    burst.shift(taken);
    i32[(this.state + RingState.BacklogCounters) >> 2] = counters;
    this.save();
  }

  /** No lcore may have the ring's queue. Each frame counts as a TX error. */
  discard(): void {
    if (this.count === 0) return;
    new QueueCounters(i32[(this.state + RingState.BacklogCounters) >> 2]).addErrors(this.count);
    this.load().free();
    this.save();
  }
}
