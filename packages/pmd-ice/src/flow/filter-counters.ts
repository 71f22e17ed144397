import { Register } from "@burstline/ice-registers";
import type { AdminQueue } from "../card/admin-queue.ts";
import { allocateResource } from "../card/resources.ts";

const BLOCK = 256;
const HIGH_WORD = 4;

/** The flow director's packet counters, which the firmware hands out in blocks. */
export class FilterCounters {
  private readonly admin: AdminQueue;
  private readonly free: number[] = [];

  constructor(admin: AdminQueue) {
    this.admin = admin;
  }

  /** It starts at zero. See `ice_alloc_fd_res_cntr` and `ice_fdir_counter_alloc`. */
  async take(): Promise<number> {
    if (this.free.length === 0) {
      const block = await allocateResource(this.admin, "FDIR_COUNTER_BLOCK");
      for (let index = BLOCK - 1; index >= 0; index--) this.free.push(block * BLOCK + index);
    }
    const counter = this.free.pop() as number;
    for (const word of [HIGH_WORD, 0]) this.admin.hardware.write(Register.GLSTAT_FD_CNT0L(counter) + word, 0);
    return counter;
  }

  giveBack(counter: number): void {
    this.free.push(counter);
  }

  /** Zero once the card has gone. Reading the low word holds the high one still. See `ice_fdir_query_count`. */
  read(counter: number): number {
    const { hardware } = this.admin;
    const low = hardware.read(Register.GLSTAT_FD_CNT0L(counter)) >>> 0;
    const high = hardware.read(Register.GLSTAT_FD_CNT0L(counter) + HIGH_WORD) & 0xff;
    return hardware.gone ? 0 : high * 2 ** 32 + low;
  }
}
