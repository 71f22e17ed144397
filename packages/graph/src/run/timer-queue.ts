import type { Clock } from "../stage/stage.ts";
import { type Duration, microsecondsOf, type Timer } from "../stage/timers.ts";

const MAX_TIMERS = 1 << 20;
/** Packets get a turn after this many. */
const MAX_FIRED_AT_ONCE = 64;
/** Microseconds between looks at a timer that is due before its stage has started. */
const UNTIL_STARTED = 1000;
const NOT_QUEUED = -1;

/** The stage whose timer it is. */
export interface TimerOwner {
  /** False while its graph is being made, and another is running. */
  readonly started: boolean;
  readonly ended: boolean;
  /** Calls a function of the stage's, and never throws. */
  invoke(callback: () => void): void;
}

export class QueuedTimer implements Timer {
  readonly owner: TimerOwner;
  readonly callback: () => void;
  readonly repeats: boolean;
  /** Both in microseconds. */
  wait = 0;
  due = 0;
  /** Of two that are due together, the one that was started first fires first. */
  turn = 0;
  index = NOT_QUEUED;
  private readonly queue: TimerQueue;

  constructor(queue: TimerQueue, owner: TimerOwner, callback: () => void, repeats: boolean) {
    this.queue = queue;
    this.owner = owner;
    this.callback = callback;
    this.repeats = repeats;
  }

  get active(): boolean {
    return this.index !== NOT_QUEUED;
  }

  cancel(): void {
    if (this.active) this.queue.remove(this);
  }

  restart(wait?: Duration): void {
    // Never 0, or one that starts itself again would keep a test's clock from moving.
    if (wait !== undefined) this.wait = Math.max(1, microsecondsOf(wait));
    if (!this.owner.ended) this.queue.start(this);
  }
}

const precedes = (one: QueuedTimer, other: QueuedTimer): boolean =>
  one.due < other.due || (one.due === other.due && one.turn < other.turn);

/** The timers of a thread's stages, in a binary heap with the soonest on top. */
export class TimerQueue {
  size = 0;
  /** It never shrinks, so that a timer which comes and goes makes no garbage. */
  private readonly heap: (QueuedTimer | undefined)[] = [];
  private readonly clock: Clock;
  private readonly now = new Float64Array(1);
  private started = 0;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  get nextDue(): number {
    return this.size === 0 ? Number.POSITIVE_INFINITY : this.at(0).due;
  }

  /** Whole microseconds until one is due, or `limit` if that is less. */
  timeLeft(limit: number): number {
    if (this.size === 0) return limit;
    return Math.max(0, Math.min(limit, Math.ceil(this.at(0).due - this.clock.now()))) | 0;
  }

  fireDue(): void {
    const { now } = this;
    now[0] = this.clock.now();
    for (let fired = 0; fired < MAX_FIRED_AT_ONCE && this.size !== 0 && this.at(0).due <= now[0]; fired++) {
      const timer = this.at(0);
      if (!timer.owner.started) {
        timer.due = now[0] + UNTIL_STARTED;
        this.settle(timer, 0);
        continue;
      }
      if (timer.repeats) {
        // It keeps its phase, and does not make up for the periods that it has missed.
        timer.due += timer.wait * (1 + Math.floor((now[0] - timer.due) / timer.wait));
        this.settle(timer, 0);
      } else {
        this.remove(timer);
      }
      timer.owner.invoke(timer.callback);
    }
  }

  start(timer: QueuedTimer): void {
    if (!timer.active && this.size === MAX_TIMERS) throw new RangeError(`an lcore has at most ${MAX_TIMERS} timers`);
    timer.due = this.clock.now() + timer.wait;
    timer.turn = this.started++;
    this.settle(timer, timer.active ? timer.index : this.size++);
  }

  remove(timer: QueuedTimer): void {
    const last = this.at(--this.size);
    this.heap[this.size] = undefined;
    if (last !== timer) this.settle(last, timer.index);
    timer.index = NOT_QUEUED;
  }

  removeAllOf(owner: TimerOwner): void {
    for (const timer of this.heap.filter((each) => each?.owner === owner)) timer?.cancel();
  }

  private at(index: number): QueuedTimer {
    return this.heap[index] as QueuedTimer;
  }

  /** Moves a timer up or down from a hole at `from` to its place. */
  private settle(timer: QueuedTimer, from: number): void {
    let hole = from;
    while (hole > 0 && precedes(timer, this.at((hole - 1) >> 1))) hole = this.fill(hole, (hole - 1) >> 1);
    for (let child = 2 * hole + 1; child < this.size; child = 2 * hole + 1) {
      if (child + 1 < this.size && precedes(this.at(child + 1), this.at(child))) child++;
      if (!precedes(this.at(child), timer)) break;
      hole = this.fill(hole, child);
    }
    this.heap[hole] = timer;
    timer.index = hole;
  }

  /** Returns the new hole. */
  private fill(hole: number, from: number): number {
    this.heap[hole] = this.at(from);
    this.at(from).index = hole;
    return from;
  }
}
