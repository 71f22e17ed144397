// It counts its looks at an lcore, and not the time, so it also holds while the main thread or the process is stopped.

import { acquire } from "../arena/ordering.ts";
import { settlesWithin } from "../time/deadline.ts";
import { isPausedInDebugger } from "./debugger.ts";

const LOOKS_IN_PATIENCE = 10;
const LOOKS_IN_A_HURRY = 3;
const ENDING_MS = 1000;

let inHurry = false;
let announceHurry = (): void => {};

const hurry = new Promise<void>((resolve) => (announceHurry = resolve));

/** For a process that must end soon: lcores have less time to answer, and a debugger's pause is no excuse. */
export function hurryLcores(): void {
  inHurry = true;
  announceHurry();
}

/** A thread that is blocked in the kernel does not end. In a hurry it is not waited for, and this gives false. */
export function hasEnded(ending: Promise<void>): Promise<boolean> {
  return Promise.race([ending.then(() => true), hurry.then(() => settlesWithin(ENDING_MS, ending))]);
}

export interface Watched {
  readonly threadId: number;
  /** The address of the word that changes with each poll. */
  readonly pulse: number;
  /** In milliseconds. */
  readonly patience: number;
  /** One poll has lasted for that long, with no call waiting. */
  stalled(): void;
  /** A call has waited for as long as it may. */
  unanswered(milliseconds: number): void;
}

export class Watchdog {
  private readonly lcore: Watched;
  private readonly timer: NodeJS.Timeout;
  private looks = 0;
  private looking = false;
  private ended = false;
  private beat = 0;
  /** The look at which the lcore was last seen to move, or to be paused. */
  private moved = 0;
  /** For each call that is waiting, the look since which it has. */
  private readonly calls: number[] = [];

  constructor(lcore: Watched) {
    this.lcore = lcore;
    this.timer = setInterval(() => this.looking || this.look(), lcore.patience / LOOKS_IN_PATIENCE).unref();
  }

  called(): void {
    this.calls.push(this.looks + 1);
  }

  answered(): void {
    this.calls.shift();
  }

  end(): void {
    this.ended = true;
    clearInterval(this.timer);
  }

  private async look(): Promise<void> {
    const now = ++this.looks;
    const beat = acquire(this.lcore.pulse);
    if (beat === 0 || beat !== this.beat) this.moved = now;
    this.beat = beat;
    if (this.moved === now && !(this.calls[0] < now)) return;
    this.looking = true;
    const paused = !inHurry && (await isPausedInDebugger(this.lcore.threadId));
    this.looking = false;
    if (this.ended) return;
    const allowed = inHurry ? LOOKS_IN_A_HURRY : LOOKS_IN_PATIENCE;
    if (paused) {
      this.moved = now;
      this.calls.fill(now);
    } else if (now - this.calls[0] >= allowed)
      this.lcore.unanswered((this.lcore.patience * allowed) / LOOKS_IN_PATIENCE);
    else if (now - this.moved === LOOKS_IN_PATIENCE && this.calls.length === 0) this.lcore.stalled();
  }
}
