import { Field, PACKET_KINDS, Ptype, Register } from "@burstline/ice-registers";
import type { AdminQueue } from "../card/admin-queue.ts";
import type { FunctionInfo } from "../card/discovery.ts";
import { halfAt } from "../card/fields.ts";
import { type HashInput, type HashTypes, hashedWords, hashInputs } from "./hash-inputs.ts";
import {
  ANY_CONTAINER,
  type Container,
  indexOfWord,
  type PacketClass,
  Profiles,
  packetClass,
  wordRegisters,
} from "./profiles.ts";
import { VSI_VALID } from "./vsi.ts";
import { WordMasks } from "./word-masks.ts";

export const RSS_KEY_SIZE = 52;
const PF_TABLE = 1;
const TABLE_SIZE_FLAGS: Readonly<Record<number, number>> = { 128: 0 << 2, 512: 1 << 2 };
const Scheme = { TOEPLITZ: 0, SYMMETRIC: 1, XOR: 2 } as const;
const PAIRED = 0x80;
const OUTERMOST = { depth: 0, items: [], withProtocol: false, withId: false };

/** What a flow rule has to say on hashing. */
export interface HashRule {
  /** By packet type, given the port's own RSS types. */
  inputs(portTypes: HashTypes): Map<number, HashInput>;
  readonly containers: readonly Container[];
  /** That is for the whole port. */
  readonly xor: boolean;
}

/** The port's types, by which a tunnelled packet is hashed on its outer headers. */
const PORT_RULE: HashRule = {
  inputs: (types) => hashInputs(PACKET_KINDS, (kind) => hashedWords(types, kind, OUTERMOST), false),
  containers: ANY_CONTAINER,
  xor: false,
};

export class Rss {
  private readonly admin: AdminQueue;
  private readonly vsi: number;
  private readonly groups: Uint8Array;
  private readonly profiles: Profiles;
  private readonly masks: WordMasks;
  private readonly profileOfInput = new Map<string, number>();
  /** Every change programs all of the rules, so their inputs are worked out once for the port's types. */
  private readonly worked = new WeakMap<HashRule, { types: HashTypes; inputs: Map<number, HashInput> }>();
  private types: HashTypes = [];
  private rules: readonly HashRule[] = [];

  constructor(admin: AdminQueue, info: FunctionInfo, vsi: number, groups: Uint8Array) {
    this.admin = admin;
    this.vsi = vsi;
    this.groups = groups;
    this.profiles = new Profiles(admin, "hash", info.pf, [vsi]);
    this.masks = new WordMasks(admin.hardware, "hash", info);
  }

  get portTypes(): HashTypes {
    return this.types;
  }

  /** See `ice_aq_set_rss_key`. */
  async setKey(key: Uint8Array): Promise<void> {
    await this.admin.send("SET_RSS_KEY", { parameters: [halfAt(0, this.vsi | VSI_VALID)], data: key });
  }

  /** See `ice_aq_set_rss_lut`. */
  async setTable(table: readonly number[]): Promise<void> {
    const parameters = [halfAt(0, this.vsi | VSI_VALID), halfAt(2, PF_TABLE | TABLE_SIZE_FLAGS[table.length])];
    await this.admin.send("SET_RSS_LUT", { parameters, data: Uint8Array.from(table) });
  }

  async setTypes(types: HashTypes): Promise<void> {
    await this.program(types, this.rules);
    this.types = types;
  }

  /** Each overrides those before it, and they all override the port's types. */
  async setRules(rules: readonly HashRule[]): Promise<void> {
    await this.program(this.types, rules);
    this.rules = rules;
  }

  private async program(types: HashTypes, rules: readonly HashRule[]): Promise<void> {
    const inputs = new Map([PORT_RULE, ...rules].flatMap((rule) => this.inputsByClass(rule, types)));
    const profiles = new Map<HashInput, number>();
    for (const input of new Set(inputs.values())) profiles.set(input, await this.profileFor(input));
    const assigned = new Map(Array.from(inputs, ([packets, input]) => [packets, profiles.get(input) as number]));
    await this.profiles.assign(assigned);

    const folds = [...inputs.values()].some(({ partners }) => partners.length > 0);
    this.setScheme(rules.some(({ xor }) => xor) ? Scheme.XOR : folds ? Scheme.SYMMETRIC : Scheme.TOEPLITZ);
    const used = new Set(profiles.values());
    for (const [name, profile] of this.profileOfInput) {
      if (used.has(profile)) continue;
      this.profileOfInput.delete(name);
      this.masks.release(profile);
      await this.profiles.remove(profile);
    }
  }

  private inputsByClass(rule: HashRule, types: HashTypes): [PacketClass, HashInput][] {
    const known = this.worked.get(rule);
    const inputs = known?.types === types ? known.inputs : rule.inputs(types);
    this.worked.set(rule, { types, inputs });
    return [...inputs].flatMap(([type, input]) => {
      const group = this.groups[type];
      // Group 0 has the packets that are not IP, and seems to have those of any type that the package lacks.
      if (group === 0 && type !== Ptype.ETHERNET) return [];
      return rule.containers.map((container): [PacketClass, HashInput] => [packetClass(group, container), input]);
    });
  }

  /** See `ice_hash_create`. */
  private setScheme(scheme: number): void {
    const register = Register.VSIQF_HASH_CTL(this.vsi);
    const others = this.admin.hardware.read(register) & ~Field.VSIQF_HASH_CTL_HASH_SCHEME_M;
    this.admin.hardware.write(register, others | (scheme << Field.VSIQF_HASH_CTL_HASH_SCHEME_S));
  }

  /** See `ice_rss_update_symm`. */
  private async profileFor(input: HashInput): Promise<number> {
    const { hardware } = this.admin;
    const name = JSON.stringify(input);
    const known = this.profileOfInput.get(name);
    if (known !== undefined) return known;
    const masks = this.masks.choose(input.words);
    const profile = await this.profiles.add(input.words);
    this.profileOfInput.set(name, profile);
    this.masks.select(profile, masks);
    const folds = wordRegisters((at) => (input.partners[at] >= 0 ? PAIRED | indexOfWord(input.partners[at]) : 0));
    for (const [index, value] of folds.entries()) hardware.write(Register.GLQF_HSYMM(profile, index), value);
    return profile;
  }
}
