import { ViRegister } from "@burstline/ef10-registers";
import type { Bar } from "@burstline/model-kit";
import type { Board } from "./boards.ts";
import { demand } from "./mcdi/refusal.ts";

/** The function's virtual interfaces. Each has a window of registers, and room for one queue of each kind. */
export class Vis {
  /** How many the driver has. */
  count = 0;
  private readonly board: Board;
  private readonly bar: Bar;

  constructor(board: Board, bar: Bar) {
    this.board = board;
    this.bar = bar;
  }

  allocate(least: number, most: number): void {
    const { vis } = this.board;
    demand(this.count === 0, "EALREADY", "FREE_VIS must come first");
    demand(least <= most && most > 0, "EINVAL", `${least} to ${most} VIs is no range`);
    demand(least <= vis, "ENOSPC", `the function has only ${vis} VIs`);
    this.count = Math.min(most, vis);
  }

  free(): void {
    for (let vi = 0; vi < this.count; vi++)
      for (const offset of Object.values(ViRegister)) this.bar.clear(this.register(vi, offset));
    this.count = 0;
  }

  demand(instance: number): void {
    demand(instance < this.count, "EINVAL", `VI ${instance} is not among the ${this.count} that are allocated`);
  }

  /** Where one of a VI's registers lies in the BAR. */
  register(instance: number, offset: number): number {
    return instance * this.board.viWindow + offset;
  }
}
