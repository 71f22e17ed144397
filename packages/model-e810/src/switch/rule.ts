import { Cast } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { demand } from "../refusal.ts";
import { tagBit } from "./tag-types.ts";

/** The fields that each of the card's default recipes compares. Some apply to only one direction. */
const RECIPES: Record<number, readonly ("address" | "cast" | "vlan" | "type" | "direction")[]> = {
  0: ["type", "direction"],
  1: ["address"],
  2: ["address", "vlan"],
  3: ["cast", "direction"],
  4: ["vlan"],
  5: ["direction"],
  8: ["type", "address", "direction"],
  9: ["cast", "vlan", "direction"],
};
const TYPE_RECIPE = 0;
const VLAN_RECIPE = 4;
/** A rule gives its values as a sample header: two addresses, a type, and a tag's control word. */
const SAMPLE_SIZE = 16;
const ANY = -1;

export interface Rule {
  /** It says which VLANs a VSI may receive, and forwards nothing. */
  readonly prunes: boolean;
  readonly appliesToReceived: boolean;
  /** For a rule on the type of frames that one VSI sends, that VSI. */
  readonly sender: number | undefined;
  /** The destination address, in two halves. */
  readonly addressHigh: number;
  readonly addressLow: number;
  readonly cast: number;
  readonly vlan: number;
  readonly type: number;
  /** The type of tag that a rule which prunes is for. */
  readonly tagBit: number;
}

export function parseRule(recipe: number, fromWire: boolean, source: number, sample: Buffer): Rule {
  const fields = RECIPES[recipe];
  demand(fields, "EINVAL", `there is no recipe ${recipe}`);
  demand(sample.length >= SAMPLE_SIZE, "EINVAL", "the rule's header is too short");
  const value = (field: (typeof fields)[number], given: number): number => (fields.includes(field) ? given : ANY);
  const broadcast = sample.readIntBE(0, 6) === -1;
  return {
    prunes: recipe === VLAN_RECIPE,
    appliesToReceived: fromWire || !fields.includes("direction"),
    sender: !fromWire && recipe === TYPE_RECIPE ? source : undefined,
    addressHigh: value("address", sample.readUIntBE(0, 3)),
    addressLow: value("address", sample.readUIntBE(3, 3)),
    cast: value("cast", broadcast ? Cast.BROADCAST : sample[0] & 1),
    vlan: value("vlan", sample.readUInt16BE(14) & 0xfff),
    type: value("type", sample.readUInt16BE(12)),
    tagBit: tagBit(sample.readUInt16BE(12)),
  };
}

export function ruleOnType(etherType: number): Rule {
  const sample = Buffer.alloc(SAMPLE_SIZE);
  sample.writeUInt16BE(etherType, 12);
  return parseRule(TYPE_RECIPE, true, 0, sample);
}

export const namesAddress = (rule: Rule): boolean => rule.addressHigh !== ANY;

export function takesAllUnicast(rule: Rule): boolean {
  return rule.addressHigh === ANY && rule.type === ANY && rule.vlan === ANY && rule.cast <= Cast.UNICAST;
}

export function matches(rule: Rule, frame: Frame): boolean {
  return (
    (rule.addressHigh === ANY || (rule.addressHigh === frame.addressHigh && rule.addressLow === frame.addressLow)) &&
    (rule.cast === ANY || rule.cast === frame.cast) &&
    (rule.vlan === ANY || rule.vlan === frame.vlan) &&
    (rule.type === ANY || rule.type === frame.etherType)
  );
}
