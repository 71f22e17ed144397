// What a VF may send: the checks of its VSI's security and VLAN sections.
import { arena } from "@burstline/core";
import { FIRST_TYPE, TAG_LENGTH } from "@burstline/model-kit";
import { TAG_TYPES } from "../frame/protocols.ts";
import type { Switch } from "../switch/switch.ts";
import type { Vf } from "./vf.ts";

const { view } = arena;

const VLAN_ID = 0xfff;

/** The frame has all of its tags. A port VLAN's is the card's, and no choice of the VF's. */
export function mayNotSend({ vsi, filters, outerVlan, doubleVlan }: Vf, frame: number, rules: Switch): boolean {
  if (filters.isSpoofed(frame) && !rules.bringsSourceOf(frame, vsi)) return true;
  const inPortVlan = outerVlan !== undefined && outerVlan.portVlan !== 0;
  const tag = frame + FIRST_TYPE + (inPortVlan ? TAG_LENGTH : 0);
  const id = TAG_TYPES.includes(view.getUint16(tag)) ? view.getUint16(tag + 2) & VLAN_ID : 0;
  if (id === 0) return false;
  if (!vsi.sendsTagged(doubleVlan)) return true;
  return vsi.prunesSentVlans && !inPortVlan && !filters.hasVlan(id) && !rules.hasVlan(vsi, id);
}
