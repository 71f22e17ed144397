// The flow director: one table of exact matches, on the words that a packet's profile names.

import { arena } from "@burstline/core";
import { Field, Register } from "@burstline/ice-registers";
import { type Bar, ExactTable } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import type { Pipeline } from "../package/pipeline.ts";
import { NO_PROFILE } from "../package/profile-tables.ts";
import { BLOCKS } from "../package/sections.ts";
import type { Packet } from "../queues/packet.ts";
import type { RxQueue } from "../queues/rx-queue.ts";
import type { Vsi } from "../switch/vsi.ts";
import { Filter, Report } from "./filter.ts";
import { withSample } from "./sample.ts";

const ENABLED = 1;
const MAX_FILTERS = 16_384;
const { words: WORDS } = BLOCKS.director;
/** GLQF_FDINSET and GLQF_FDSWAP have a byte for each word. */
const VALID = 0x80;
const SOURCE = 0x1f;
const Status = { DONE: 1, REMOVAL: 1 << 1, FAILED: 1 << 4, NO_PROFILE: 1 << 5 } as const;

/** The parts of the card that its rules work with. */
export interface FlowHost {
  readonly bar: Bar;
  readonly pipeline: Pipeline;
  readonly function: { readonly rxQueues: readonly (RxQueue | undefined)[]; readonly filterQuota: number };
}

export class Director {
  private readonly filters = new ExactTable<Filter>();
  /** The words, and then the profile and the VSI. */
  private readonly key = new Uint16Array(WORDS + 2);

  get any(): boolean {
    return this.filters.size > 0;
  }

  filterFor(frame: Frame, vsi: Vsi, device: FlowHost): Filter | undefined {
    if ((device.bar.read(Register.PFQF_FD_ENA) & ENABLED) === 0) return undefined;
    const profile = device.pipeline.tables.director.profileFor(vsi.number, frame);
    return profile === NO_PROFILE ? undefined : this.filters.get(this.keyOf(frame, profile, vsi.number, device, false));
  }

  /** The packet is the filter's sample. The outcome goes to a receive queue of the VSI that sent it. */
  program(packet: Packet, sender: Vsi, device: FlowHost): void {
    const filter = new Filter(packet.filter);
    const bytes = arena.u8.subarray(packet.data, packet.data + packet.length);
    const failure = withSample(bytes, device.pipeline, (sample) => {
      const profile = device.pipeline.tables.director.profileFor(sender.number, sample);
      if (profile === NO_PROFILE || !this.looksAtAnything(profile, device)) return Status.NO_PROFILE;
      return this.change(this.keyOf(sample, profile, filter.vsi, device, true), filter, device) ? 0 : Status.FAILED;
    });
    if (filter.report === Report.NEVER || (filter.report === Report.FAILURE && failure === 0)) return;
    const status = Status.DONE | (filter.removes ? Status.REMOVAL : 0) | failure;
    device.function.rxQueues[sender.queues[0]]?.report(status);
  }

  private change(key: Uint16Array, filter: Filter, device: FlowHost): boolean {
    if (filter.removes) return this.filters.delete(key);
    if (this.filters.size >= Math.min(MAX_FILTERS, device.function.filterQuota) && !this.filters.get(key)) return false;
    this.filters.set(key, filter);
    return true;
  }

  private looksAtAnything(profile: number, { bar }: FlowHost): boolean {
    return Array.from({ length: WORDS / 4 }, (_, at) => bar.read(Register.GLQF_FDINSET(profile, at))).some(Boolean);
  }

  /** A sample may be of the opposite direction, so each of its words comes from where GLQF_FDSWAP says. */
  private keyOf(frame: Frame, profile: number, vsi: number, { bar, pipeline }: FlowHost, swap: boolean): Uint16Array {
    const { key } = this;
    for (let index = 0; index < WORDS; index++) {
      const shift = 8 * (index & 3);
      const used = (bar.read(Register.GLQF_FDINSET(profile, index >> 2)) >> shift) & VALID;
      const source = swap ? (bar.read(Register.GLQF_FDSWAP(profile, index >> 2)) >> shift) & SOURCE : index;
      key[index] = used && source < WORDS ? pipeline.tables.director.extract(frame, profile, source) : 0;
    }
    for (let chosen = bar.read(Register.GLQF_FDMASK_SEL(profile)); chosen !== 0; chosen &= chosen - 1) {
      // Its fields are those of GLQF_HMASK.
      const mask = bar.read(Register.GLQF_FDMASK(31 - Math.clz32(chosen & -chosen)));
      const index = mask & Field.GLQF_HMASK_MSK_INDEX_M;
      if (index < WORDS) key[index] &= mask >> Field.GLQF_HMASK_MASK_S;
    }
    key[WORDS] = profile;
    key[WORDS + 1] = vsi;
    return key;
  }
}
