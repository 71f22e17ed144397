// The flow director has one profile for each class of packets, so all rules on the same packets compare the same bits.
// Intel calls those an input set.
import { FlowError } from "@burstline/ethdev";
import { PacketFlag, type PacketKind, Register } from "@burstline/ice-registers";
import type { Card } from "../init.ts";
import {
  indexOfWord,
  type PacketClass,
  type Profiles,
  packetClass,
  VECTOR_WORDS,
  wordRegisters,
} from "../steering/profiles.ts";
import { type MaskedWord, WordMasks } from "../steering/word-masks.ts";
import { containersOf } from "./containers.ts";
import { flagWord, type Match, merged } from "./match.ts";
import { Shared, type Step, takeAll } from "./placement.ts";
import { sampleKinds } from "./sample-kinds.ts";

const IN_USE = 0x9f;
const SWAP_VALID = 0x80;

interface Claim {
  readonly classes: readonly PacketClass[];
  /** Of two sets with a class in common, the higher has it. */
  readonly rank: number;
}

interface InputSet extends Claim {
  readonly profile: number;
}

function wordsOf(match: Match): MaskedWord[] {
  match.untypedTag?.refuse("the flow director finds an outer tag by its id, or by the type in eth");
  const words = merged([...match.fields, ...match.flags, ...match.telling]);
  return (words.length > 0 ? words : [flagWord(PacketFlag.RX)]).map(({ value: _, ...word }) => word);
}

/** A rule that names a tunnel's packet, a fragment or a COMMS header outranks others, and one with `gtp_psc` all. */
function rankOf({ gtpLink, commsHeader, inner, kinds }: Match): number {
  if (gtpLink) return 2;
  return commsHeader || inner || kinds.every(({ transport }) => transport === "frag") ? 1 : 0;
}

const overlap = (one: Claim, other: Claim): boolean => one.classes.some((each) => other.classes.includes(each));

function refuse(code: "ENOTSUP" | "EBUSY", reason: string): never {
  throw new FlowError(code, { part: "pattern" }, reason);
}

export class InputSets {
  private readonly card: Card;
  private readonly typeGroups: Uint8Array;
  private readonly profiles: () => Profiles;
  private readonly masks: WordMasks;
  private readonly sets = new Shared<InputSet>();
  /** Packets that a rule cannot give up to a higher set, since the card adds and removes it by their profile. */
  private readonly pins = new Shared<Claim>();

  /** `profiles` is asked only by a step. */
  constructor(card: Card, typeGroups: Uint8Array, profiles: () => Profiles) {
    this.card = card;
    this.typeGroups = typeGroups;
    this.profiles = profiles;
    this.masks = new WordMasks(card.admin.hardware, "flow director", card.info);
  }

  stepFor(match: Match): Step {
    const words = wordsOf(match);
    const claim = this.claimOf(match, match.kinds, match.isRaw);
    const pin = this.claimOf(match, sampleKinds(match), true);
    const name = JSON.stringify([words, claim]);
    const others = this.sets.values().filter((set) => set !== this.sets.get(name));
    if (words.length > VECTOR_WORDS) refuse("ENOTSUP", `the flow director compares at most ${2 * VECTOR_WORDS} bytes`);
    if (
      others.some((other) =>
        other.rank > claim.rank ? overlap(other, pin) : other.rank === claim.rank && overlap(other, claim),
      ) ||
      this.pins.values().some((other) => other.rank < claim.rank && overlap(other, claim))
    )
      refuse(
        "EBUSY",
        "all flow director rules on the same kinds of packet must compare the same fields, and another does not",
      );
    const masks = this.masks.choose(words);
    const steps = [
      this.sets.use(name, () => this.make(words, claim, masks)),
      this.pins.use(JSON.stringify(pin), async () => ({ value: pin, unmake: async () => {} })),
    ];
    return async () => (await takeAll(...steps)).remove;
  }

  private claimOf(match: Match, kinds: readonly PacketKind[], exact: boolean): Claim {
    const groups = [...new Set(kinds.map(({ type }) => this.typeGroups[type]))];
    const containers = containersOf(match, exact);
    return {
      classes: groups.flatMap((group) => containers.map((container) => packetClass(group, container))),
      rank: rankOf(match),
    };
  }

  /** See `ice_disable_fd_swap`. */
  private async make(words: readonly MaskedWord[], claim: Claim, masks: Map<number, number>) {
    const { hardware } = this.card.admin;
    const profile = await this.profiles().add(words);
    this.masks.select(profile, masks);
    // A sample goes the same way as the packets that it stands for, so each word is swapped with itself.
    for (const [index, value] of wordRegisters((position) => SWAP_VALID | indexOfWord(position)).entries())
      hardware.write(Register.GLQF_FDSWAP(profile, index), value);
    for (const [index, value] of wordRegisters(() => IN_USE).entries())
      hardware.write(Register.GLQF_FDINSET(profile, index), value);
    const value = { ...claim, profile };
    const unmake = async (): Promise<void> => {
      await this.assign(this.sets.values());
      this.masks.release(profile);
      await this.profiles().remove(profile);
    };
    await this.assign([...this.sets.values(), value]).catch(async (error) => {
      await unmake().catch(() => {});
      throw error;
    });
    return { value, unmake };
  }

  private assign(sets: readonly InputSet[]): Promise<void> {
    const ranked = sets.toSorted((one, other) => one.rank - other.rank);
    return this.profiles().assign(
      new Map(ranked.flatMap(({ classes, profile }) => classes.map((each) => [each, profile]))),
    );
  }
}
