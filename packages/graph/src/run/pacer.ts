import type { Clock } from "../stage/stage.ts";

/** Microseconds of other work between two turns at forwarding, and the most that a turn goes on for. */
const WORK = 500;
const TURN = 1000;

/** Shares an lcore's time between a long job, such as making the next graph, and the packets that keep coming. */
export class Pacer {
  private readonly clock: Clock;
  private readonly forward: () => boolean;
  private nextTurn = 0;

  /** `forward` runs one round, and says whether it found work. */
  constructor(clock: Clock, forward: () => boolean) {
    this.clock = clock;
    this.forward = forward;
  }

  /** The job calls it between its steps. */
  readonly pace = (): void => {
    const began = this.clock.now();
    if (began < this.nextTurn) return;
    while (this.forward() && this.clock.now() < began + TURN);
    const ended = this.clock.now();
    // The job gets a third of the time however slow a round is, or the lcore would seem not to answer.
    this.nextTurn = ended + Math.max(WORK, (ended - began) / 2);
  };
}
