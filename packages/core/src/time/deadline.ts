// The clock also runs while a process is stopped, frozen or swapped out, and then so is whatever it waits for: an lcore,
// a modelled card, a child. So one gap between two looks at the clock, however long, uses up only a part of a deadline.

const FEWEST_LOOKS = 4;

/** A time limit for a loop that polls. A stop of the whole process, or a change of the time of day, does not run it out. */
export class Deadline {
  private readonly milliseconds: number;
  private waited = 0;
  private lastLook = performance.now();

  constructor(milliseconds: number) {
    this.milliseconds = milliseconds;
  }

  /** Ask once in each round of the loop. */
  passed(): boolean {
    const now = performance.now();
    this.waited += Math.min(now - this.lastLook, this.milliseconds / FEWEST_LOOKS);
    this.lastLook = now;
    return this.waited >= this.milliseconds;
  }
}

/** As `setTimeout`, for a time limit that a stop of the whole process must not run out. `clearTimeout` cancels it. */
export function setDeadline(expire: () => void, milliseconds: number): NodeJS.Timeout {
  let looks = 0;
  const timer = setInterval(() => {
    if (++looks < FEWEST_LOOKS) return;
    clearInterval(timer);
    expire();
  }, milliseconds / FEWEST_LOOKS);
  return timer;
}

/** Whether the work settled in time. Its result, or its failure, is left to the caller. */
export function settlesWithin(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setDeadline(() => resolve(false), milliseconds);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(settled, settled);
  });
}
