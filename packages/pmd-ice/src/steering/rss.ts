import { Field, Register } from "@burstline/ice-registers";
import type { AdminQueue } from "../card/admin-queue.ts";
import { halfAt } from "../card/fields.ts";
import { FIRST_TYPE, TypeStep } from "../queues/packet-types.ts";
import { type HashInput, type HashTypes, hashInput } from "./hash-inputs.ts";
import { indexOfWord, Profiles, wordRegisters } from "./profiles.ts";
import { VSI_VALID } from "./vsi.ts";

export const RSS_KEY_SIZE = 52;
const PF_TABLE = 1;
const TABLE_SIZE_FLAGS: Readonly<Record<number, number>> = { 128: 0 << 2, 512: 1 << 2 };
const Scheme = { TOEPLITZ: 0, SYMMETRIC: 1, XOR: 2 } as const;
const PAIRED = 0x80;

/** What a flow rule has to say on hashing. */
export interface HashRule {
  /** By packet type, given the port's own RSS types. */
  inputs(portTypes: HashTypes): Map<number, HashInput>;
  /** That is for the whole port. */
  readonly xor: boolean;
}

/** A tunnelled packet is hashed by its outer addresses. */
function portInputs(types: HashTypes): Map<number, HashInput> {
  const inputs = new Map<number, HashInput>();
  for (const ip of ["ipv4", "ipv6"] as const) {
    for (let step = 0; step < TypeStep.end; step++) {
      const input = hashInput(types, { ip, step, inner: false }, false);
      if (input) inputs.set(FIRST_TYPE[ip] + step, input);
    }
  }
  return inputs;
}

export class Rss {
  private readonly admin: AdminQueue;
  private readonly vsi: number;
  private readonly groups: Uint8Array;
  private readonly profiles: Profiles;
  private readonly profileOfInput = new Map<string, number>();
  private types: HashTypes = [];
  private rules: readonly HashRule[] = [];

  constructor(admin: AdminQueue, pf: number, vsi: number, groups: Uint8Array) {
    this.admin = admin;
    this.vsi = vsi;
    this.groups = groups;
    this.profiles = new Profiles(admin, "hash", pf, [vsi]);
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
    const inputs = [portInputs(types), ...rules.map((rule) => rule.inputs(types))].flatMap((each) => [...each]);
    const inputOfGroup = new Map(inputs.map(([type, input]) => [this.groups[type], input]));
    // Group 0 has every type that the package does not tell apart.
    inputOfGroup.delete(0);
    const assigned = new Map<number, number>();
    for (const [group, input] of inputOfGroup) assigned.set(group, await this.profileFor(input));
    await this.profiles.assign(assigned);

    const folds = [...inputOfGroup.values()].some(({ partners }) => partners.length > 0);
    this.setScheme(rules.some(({ xor }) => xor) ? Scheme.XOR : folds ? Scheme.SYMMETRIC : Scheme.TOEPLITZ);
    for (const [name, profile] of this.profileOfInput) {
      if ([...assigned.values()].includes(profile)) continue;
      this.profileOfInput.delete(name);
      await this.profiles.remove(profile);
    }
  }

  /** See `ice_hash_create`. */
  private setScheme(scheme: number): void {
    const register = Register.VSIQF_HASH_CTL(this.vsi);
    const others = this.admin.hardware.read(register) & ~Field.VSIQF_HASH_CTL_HASH_SCHEME_M;
    this.admin.hardware.write(register, others | (scheme << Field.VSIQF_HASH_CTL_HASH_SCHEME_S));
  }

  /** See `ice_write_prof_mask_enable_res` and `ice_rss_update_symm`. */
  private async profileFor(input: HashInput): Promise<number> {
    const { hardware } = this.admin;
    const name = JSON.stringify(input);
    const known = this.profileOfInput.get(name);
    if (known !== undefined) return known;
    const profile = await this.profiles.add(input.words);
    this.profileOfInput.set(name, profile);
    hardware.write(Register.GLQF_HMASK_SEL(profile), 0);
    const folds = wordRegisters((at) => (at < input.partners.length ? PAIRED | indexOfWord(input.partners[at]) : 0));
    for (const [index, value] of folds.entries()) hardware.write(Register.GLQF_HSYMM(profile, index), value);
    return profile;
  }
}
