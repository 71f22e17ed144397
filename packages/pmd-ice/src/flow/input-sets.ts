// The flow director has one profile for each group of packet types, so all rules on the same packets compare the same
// bits. Intel calls those an input set.
import { FlowError } from "@burstline/ethdev";
import { Field, PacketFlag, Register } from "@burstline/ice-registers";
import type { Card } from "../init.ts";
import { indexOfWord, type Profiles, VECTOR_WORDS, wordRegisters } from "../steering/profiles.ts";
import { flagWord, type Match, merged, type Word } from "./match.ts";
import { Shared, type Step } from "./placement.ts";

/** The card's masks for parts of words, which its functions divide among them. */
const MASKS = 32;
const WHOLE = 0xffff;
const IN_USE = 0x9f;
const SWAP_VALID = 0x80;

interface InputSet {
  readonly profile: number;
  readonly groups: readonly number[];
  readonly masks: readonly number[];
}

function wordsOf(match: Match): Omit<Word, "value">[] {
  const words = merged([...match.fields, ...match.flags, ...match.telling]);
  return (words.length > 0 ? words : [flagWord(PacketFlag.RX)]).map(({ value: _, ...word }) => word);
}

function refuse(code: "ENOTSUP" | "EBUSY" | "ENOSPC", reason: string): never {
  throw new FlowError(code, { part: "pattern" }, reason);
}

export class InputSets {
  private readonly card: Card;
  private readonly typeGroups: Uint8Array;
  private readonly profiles: () => Profiles;
  private readonly sets = new Shared<InputSet>();

  /** `profiles` is asked only by a step. */
  constructor(card: Card, typeGroups: Uint8Array, profiles: () => Profiles) {
    this.card = card;
    this.typeGroups = typeGroups;
    this.profiles = profiles;
  }

  stepFor(match: Match): Step {
    const words = wordsOf(match);
    const groups = this.groupsOf(match);
    const name = JSON.stringify([words, groups]);
    const others = this.sets.get(name) ? undefined : this.sets.values();
    if (words.length > VECTOR_WORDS) refuse("ENOTSUP", `the flow director compares at most ${2 * VECTOR_WORDS} bytes`);
    if (others?.some((other) => other.groups.some((group) => groups.includes(group))))
      refuse(
        "EBUSY",
        "all flow director rules on the same kinds of packet must compare the same fields, and another does not",
      );
    const share = Math.floor(MASKS / this.card.info.functions);
    const own = Array.from({ length: share }, (_, index) => (this.card.info.pf * share + index) % MASKS);
    const free = own.filter((mask) => !others?.some((other) => other.masks.includes(mask)));
    const needed = words.filter(({ mask }) => mask !== WHOLE).length;
    if (needed > free.length) refuse("ENOSPC", `the flow director has ${share} masks for parts of 16-bit words`);
    return this.sets.use(name, () => this.make(words, groups, free.slice(0, needed)));
  }

  private groupsOf(match: Match): number[] {
    return [...new Set(match.packetTypes.map((type) => this.typeGroups[type]))];
  }

  /** See `ice_update_prof_masking`, `ice_write_prof_mask_reg` and `ice_disable_fd_swap`. */
  private async make(words: readonly Omit<Word, "value">[], groups: readonly number[], masks: readonly number[]) {
    const { hardware } = this.card.admin;
    const profile = await this.profiles().add(words);
    const partial = [...words.entries()].filter(([, { mask }]) => mask !== WHOLE);
    // Its fields are those of GLQF_HMASK.
    for (const [index, [position, { mask }]] of partial.entries())
      hardware.write(Register.GLQF_FDMASK(masks[index]), (mask << Field.GLQF_HMASK_MASK_S) | indexOfWord(position));
    hardware.write(
      Register.GLQF_FDMASK_SEL(profile),
      masks.reduce((chosen, mask) => chosen | (1 << mask), 0),
    );
    // A sample goes the same way as the packets that it stands for, so each word is swapped with itself.
    for (const [index, value] of wordRegisters((position) => SWAP_VALID | indexOfWord(position)).entries())
      hardware.write(Register.GLQF_FDSWAP(profile, index), value);
    for (const [index, value] of wordRegisters(() => IN_USE).entries())
      hardware.write(Register.GLQF_FDINSET(profile, index), value);
    const value = { profile, groups, masks };
    await this.assign([...this.sets.values(), value]);
    const unmake = async (): Promise<void> => {
      await this.assign(this.sets.values());
      await this.profiles().remove(profile);
    };
    return { value, unmake };
  }

  private assign(sets: readonly InputSet[]): Promise<void> {
    return this.profiles().assign(
      new Map(sets.flatMap(({ groups, profile }) => groups.map((group) => [group, profile]))),
    );
  }
}
