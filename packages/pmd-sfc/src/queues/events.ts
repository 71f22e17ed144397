import { arena, ordering } from "@burstline/core";
import { Event, EventState } from "./layout.ts";

const { i32 } = arena;

const CACHE_LINE = 64;

/** The event queue of one receive or transmit queue. An entry is all ones until the card writes it. */
export class Events {
  private readonly state: number;

  constructor(state: number) {
    this.state = state;
  }

  /** The card may write the two words apart, so both are looked at. */
  get waiting(): boolean {
    return this.high !== Event.None && this.low !== Event.None;
  }

  get low(): number {
    return i32[i32[(this.state + EventState.Next) >> 2] >> 2];
  }

  get high(): number {
    return i32[(i32[(this.state + EventState.Next) >> 2] >> 2) + 1];
  }

  get faulty(): boolean {
    return i32[(this.state + EventState.Fault) >> 2] !== 0;
  }

  /** A cache line is emptied only when it is done with, since the card may be writing to it. */
  pass(): void {
    const { state } = this;
    const next = i32[(state + EventState.Next) >> 2] + Event.Size;
    if ((next & (CACHE_LINE - 1)) === 0)
      for (let word = (next - CACHE_LINE) >> 2; word < next >> 2; word++) i32[word] = Event.None;
    const wraps = next === i32[(state + EventState.End) >> 2];
    i32[(state + EventState.Next) >> 2] = wraps ? i32[(state + EventState.Start) >> 2] : next;
  }

  /** Leaves the queue to the main thread, which starts it again. */
  fail(): void {
    if (!this.faulty) ordering.publish(this.state + EventState.Fault, 1);
  }
}
