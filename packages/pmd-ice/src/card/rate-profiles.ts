// The scheduler's rate limits are profiles in the firmware, which nodes name by their ids.
import { Field, Register } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import type { AdminQueue } from "./admin-queue.ts";
import { byteAt, halfAt } from "./fields.ts";

export const ProfileType = { COMMITTED: 0, PEAK: 1, SHARED: 2 } as const;
/** An `ice_aqc_rl_profile_elem`. */
const At = { LEVEL: 0, TYPE: 1, ID: 2, BURST: 4, MULTIPLY: 6, WAKE_UP: 8, ENCODE: 10, SIZE: 12 } as const;
/** By GLGEN_CLKSTAT_SRC's PSM_CLK_SRC. */
const CLOCK_HERTZ = [367_647_059, 416_666_667, 446_428_571, 390_625_000];
const CYCLES_OF_A_TICK = 32;
/** ICE_RL_PROF_ACCURACY_BYTES. With more than this in a refill, rounding costs under 0.4%. */
const LEAST_REFILL = 128;
/** ICE_SCHED_DFLT_BURST_SIZE, in units of 64 bytes. */
const BURST = (15 * 1024) / 64;
const WakeUp = { MAX_FRACTIONAL: 63, FRACTIONS: 512, WHOLE: 1 << 15 } as const;

export interface RateLimit {
  readonly layer: number;
  readonly type: number;
  /** In bytes a second. */
  readonly rate: number;
  /** Nodes with one shared profile have one bucket, so each sharing group needs its own. */
  readonly owner?: number;
}

/** A bucket gets `multiply` bytes every 2^encode ticks. See `ice_sched_bw_to_rl_profile` and `ice_sched_calc_wakeup`. */
function encodeProfile({ layer, type, rate }: RateLimit, hertz: number): Uint8Array {
  const eachTick = (rate * CYCLES_OF_A_TICK) / hertz;
  const encode = Math.max(0, Math.ceil(Math.log2((LEAST_REFILL + 1) / eachTick)));
  const cycles = hertz / rate;
  const whole = Math.floor(cycles);
  return packFields(
    At.SIZE,
    byteAt(At.LEVEL, layer + 1),
    byteAt(At.TYPE, type),
    halfAt(At.BURST, BURST),
    halfAt(At.MULTIPLY, Math.round(eachTick * 2 ** encode)),
    halfAt(At.WAKE_UP, whole > WakeUp.MAX_FRACTIONAL ? WakeUp.WHOLE | whole : Math.floor(cycles * WakeUp.FRACTIONS)),
    halfAt(At.ENCODE, encode),
  );
}

const keyOf = ({ layer, type, rate, owner }: RateLimit): string => `${layer} ${type} ${rate} ${owner}`;

/** The firmware has room for few, so nodes with the same rate use one. */
export class RateProfiles {
  private readonly admin: AdminQueue;
  private readonly elements = new Map<string, Buffer>();

  constructor(admin: AdminQueue) {
    this.admin = admin;
  }

  /** See `ice_sched_add_rl_profile`. */
  async idOf(limit: RateLimit): Promise<number> {
    const element = this.elements.get(keyOf(limit)) ?? (await this.add(limit));
    return element.readUInt16LE(At.ID);
  }

  /** See `ice_sched_rm_unused_rl_prof`. */
  async keepOnly(limits: readonly RateLimit[]): Promise<void> {
    const used = new Set(limits.map(keyOf));
    for (const [key, data] of this.elements) {
      if (used.has(key)) continue;
      await this.admin.send("REMOVE_RL_PROFILES", { parameters: [halfAt(0, 1)], data });
      this.elements.delete(key);
    }
  }

  private async add(limit: RateLimit): Promise<Buffer> {
    const clocks = this.admin.hardware.read(Register.GLGEN_CLKSTAT_SRC);
    const source = (clocks & Field.GLGEN_CLKSTAT_SRC_PSM_CLK_SRC_M) >> Field.GLGEN_CLKSTAT_SRC_PSM_CLK_SRC_S;
    const request = { parameters: [halfAt(0, 1)], data: encodeProfile(limit, CLOCK_HERTZ[source]) };
    const { data } = await this.admin.send("ADD_RL_PROFILES", request);
    this.elements.set(keyOf(limit), data);
    return data;
  }
}
