import { Register } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { COUNTER_BLOCKS } from "../limits.ts";

export const Report = { NEVER: 0, FAILURE: 1, ALWAYS: 2 } as const;

const COUNTERS_IN_A_BLOCK = 256;
const COUNT_PACKETS = 1;

/** A flow director filter, from the four words of the descriptor that programs it. */
export class Filter {
  readonly removes: boolean;
  readonly report: number;
  readonly vsi: number;
  readonly drops: boolean;
  /** False leaves the choice of queue as it was. */
  readonly steers: boolean;
  /** Numbered within the VSI. */
  readonly firstQueue: number;
  readonly queueCount: number;
  private readonly counter: number | undefined;
  private readonly flowId: number | undefined;

  constructor([first, second, third, fourth]: Int32Array) {
    const counter = (first >> 16) & 0x1fff;
    const counts = (first >> 29) & COUNT_PACKETS && counter < COUNTER_BLOCKS * COUNTERS_IN_A_BLOCK;
    this.firstQueue = first & 0x7ff;
    this.report = (first >> 12) & 0x3;
    this.counter = counts ? counter : undefined;
    this.queueCount = 1 << (second & 0x7);
    this.steers = ((second >> 3) & 0x7) > 0;
    this.drops = (second & (1 << 8)) !== 0;
    this.removes = (third & (1 << 4)) !== 0;
    this.vsi = (third >> 14) & 0x3ff;
    this.flowId = ((third >> 25) & 0x7) > 0 ? fourth : undefined;
  }

  /** Counts and marks a frame that it has matched. */
  note(frame: Frame, bar: Bar): void {
    if (this.counter !== undefined) bar.count40(Register.GLSTAT_FD_CNT0L(this.counter), 1);
    if (this.flowId !== undefined) frame.flowId = this.flowId;
  }
}
