// A profile takes whole 16-bit words. For part of one it selects a mask, of which the hash and the flow director each
// have 32 for all of the card's functions.
import { FlowError } from "@burstline/ethdev";
import { Field, Register } from "@burstline/ice-registers";
import type { FunctionInfo } from "../card/discovery.ts";
import type { Hardware } from "../card/hardware.ts";
import type { HeaderWord } from "../ddp/tables.ts";
import { indexOfWord } from "./profiles.ts";

export const WHOLE = 0xffff;
const MASKS = 32;

const BLOCKS = {
  hash: { mask: Register.GLQF_HMASK, select: Register.GLQF_HMASK_SEL },
  "flow director": { mask: Register.GLQF_FDMASK, select: Register.GLQF_FDMASK_SEL },
} as const;

export interface MaskedWord extends HeaderWord {
  readonly mask: number;
}

/** GLQF_FDMASK has the fields of GLQF_HMASK. */
const valuesFor = (words: readonly MaskedWord[]): number[] =>
  words.flatMap(({ mask }, at) => (mask === WHOLE ? [] : [(mask << Field.GLQF_HMASK_MASK_S) | indexOfWord(at)]));

/** Profiles that mask the same place alike share a mask. See `ice_init_prof_masks` and `ice_alloc_prof_mask`. */
export class WordMasks {
  private readonly hardware: Hardware;
  private readonly block: keyof typeof BLOCKS;
  private readonly own: readonly number[];
  /** By profile, the value of each mask that it selects. */
  private readonly selected = new Map<number, Map<number, number>>();

  constructor(hardware: Hardware, block: keyof typeof BLOCKS, { pf, functions }: FunctionInfo) {
    const share = Math.floor(MASKS / functions);
    this.hardware = hardware;
    this.block = block;
    this.own = Array.from({ length: share }, (_, index) => (pf * share + index) % MASKS);
  }

  /** The value of each mask that these words would select. It throws if too few are left. */
  choose(words: readonly MaskedWord[]): Map<number, number> {
    const used = new Map([...this.selected.values()].flatMap((masks) => [...masks]));
    const free = this.own.filter((mask) => !used.has(mask));
    const maskFor = (value: number): number => {
      const mask = this.own.find((each) => used.get(each) === value) ?? free.shift();
      if (mask !== undefined) return mask;
      const reason = `the ${this.block} has ${this.own.length} masks for parts of 16-bit words`;
      throw new FlowError("ENOSPC", { part: "pattern" }, reason);
    };
    return new Map(valuesFor(words).map((value) => [maskFor(value), value]));
  }

  /** See `ice_update_prof_masking`. */
  select(profile: number, masks: Map<number, number>): void {
    const registers = BLOCKS[this.block];
    for (const [mask, value] of masks) this.hardware.write(registers.mask(mask), value);
    const bits = [...masks.keys()].reduce((chosen, mask) => chosen | (1 << mask), 0);
    this.hardware.write(registers.select(profile), bits);
    this.selected.set(profile, masks);
  }

  release(profile: number): void {
    this.selected.delete(profile);
  }
}
