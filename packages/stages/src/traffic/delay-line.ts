import type { Mbuf } from "@burstline/core";

/** Packets that wait their turn, each until a time of its own. None overtakes another. */
export class DelayLine {
  count = 0;
  private first = 0;
  private readonly packets: Int32Array;
  private readonly times: Float64Array;
  private readonly now: Float64Array;

  /** Its owner keeps the time in `now[0]`: as an argument, V8 would box it. */
  constructor(capacity: number, now: Float64Array) {
    this.now = now;
    this.packets = new Int32Array(capacity);
    this.times = new Float64Array(capacity);
  }

  /** False if it is full. */
  add(m: Mbuf, delay: number): boolean {
    if (this.count === this.packets.length) return false;
    const slot = (this.first + this.count++) % this.packets.length;
    this.packets[slot] = m;
    this.times[slot] = this.now[0] + delay;
    return true;
  }

  hasDue(): boolean {
    return this.count > 0 && this.times[this.first] <= this.now[0];
  }

  /** It must not be empty. */
  shift(): Mbuf {
    const m = this.packets[this.first] as Mbuf;
    this.first = (this.first + 1) % this.packets.length;
    this.count--;
    return m;
  }
}
