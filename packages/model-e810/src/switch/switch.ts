import { arena } from "@burstline/core";
import { TAG_LENGTH } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { firstQueueOf, goesToQueue, NO_ACTION, queueCountOf } from "../frame/switch-action.ts";
import { ResourceType } from "../function/resources.ts";
import { QUEUES, VSIS } from "../limits.ts";
import { demand } from "../refusal.ts";
import { Mirrors } from "./mirrors.ts";
import { matches, namesAddress, type Rule, ruleOnType, takesAllUnicast } from "./rule.ts";
import { filterBitsOf } from "./tag-types.ts";
import { Vsi } from "./vsi.ts";

const { u8 } = arena;

const MAX_RULES = 16_384;
/** Not zero, so that a driver which takes its own handle for the card's number is found out. */
const FIRST_VSI = 3;

const Action = { TYPE: 0x3, FORWARD: 0, PRUNE: 2, TO_LIST: 1 << 14, VALID: 1 << 17, DROP: 1 << 18 } as const;
const targetOf = (action: number): number => (action >> 4) & 0x3ff;

/** Decides which VSIs get a frame from the wire. */
export class Switch {
  /** The PF's. */
  vsis: Vsi[] = [];
  readonly mirrors = new Mirrors();
  readonly rules = new Map<number, { readonly rule: Rule; action: number }>();
  readonly lists = new Map<number, Set<number>>();
  private hostVsis: readonly Vsi[] = [];
  private drops: Rule[] = [];
  private sentDrops: Rule[] = [];
  private stale = false;

  vsi(number: number): Vsi {
    const vsi = this.all.find((each) => each.number === number);
    demand(vsi, "ENOENT", `there is no VSI ${number}`);
    return vsi;
  }

  addVsi(context: Buffer, wanted: number | undefined): Vsi {
    const taken = new Set(this.all.map((vsi) => vsi.number));
    let number = wanted ?? FIRST_VSI;
    while (wanted === undefined && taken.has(number)) number++;
    demand(!taken.has(number), "EEXIST", `there is a VSI ${number} already`);
    demand(number < VSIS, "ENOSPC", `the card has ${VSIS} VSIs`);
    const vsi = new Vsi(number, context);
    this.vsis.push(vsi);
    this.stale = true;
    return vsi;
  }

  /** Those of the VFs, which rules may point to, but which the PF's driver has not made. */
  setHostVsis(vsis: readonly Vsi[]): void {
    this.hostVsis = vsis;
    this.stale = true;
  }

  removeVsi(vsi: Vsi): void {
    this.vsis = this.vsis.filter((each) => each !== vsi);
    this.mirrors.forget(vsi);
  }

  changeList(id: number, vsis: readonly number[], member: boolean): void {
    if (member) for (const number of vsis) this.vsi(number);
    const list = this.lists.get(id) ?? new Set();
    for (const number of vsis) {
      if (member) list.add(number);
      else list.delete(number);
    }
    this.lists.set(id, list);
    this.stale = true;
  }

  forgetList(resourceType: number, id: number): void {
    if (resourceType !== ResourceType.VSI_LIST && resourceType !== ResourceType.PRUNE_LIST) return;
    this.lists.delete(id);
    this.stale = true;
  }

  /** Returns the rule's index. */
  addRule(rule: Rule, action: number): number {
    this.check(rule, action);
    demand(this.rules.size < MAX_RULES, "ENOSPC", `the switch has room for ${MAX_RULES} rules`);
    let index = 1;
    while (this.rules.has(index)) index++;
    this.rules.set(index, { rule, action });
    this.stale = true;
    return index;
  }

  /** A rule of the firmware's own, for frames of one EtherType from the wire. Returns its index. */
  forwardType(etherType: number, vsi: number): number {
    return this.addRule(ruleOnType(etherType), Action.VALID | (vsi << 4));
  }

  updateRule(index: number, action: number): void {
    const entry = this.rules.get(index);
    demand(entry, "ENOENT", `there is no rule ${index}`);
    this.check(entry.rule, action);
    entry.action = action;
    this.stale = true;
  }

  removeRule(index: number): void {
    demand(this.rules.delete(index), "ENOENT", `there is no rule ${index}`);
    this.stale = true;
  }

  clearRules(): void {
    this.rules.clear();
    this.stale = true;
  }

  /** `wanted` says that a filter which is not among these rules has matched. */
  accepts(vsi: Vsi, frame: Frame, wanted = false): boolean {
    // A rule of a custom recipe outranks those on addresses.
    if (frame.action !== NO_ACTION) return this.reaches(frame.action, vsi);
    if (this.stale) this.compile();
    if (vsi.prunesVlans && !this.admitsVlanOf(frame, vsi)) return false;
    return (wanted || anyMatches(vsi.rules, frame)) && !anyMatches(this.drops, frame);
  }

  /** For a frame of at least 60 bytes that a VSI sends. What the card itself makes does not come this way. */
  dropsSent(vsi: Vsi, frame: number): boolean {
    if (this.stale) this.compile();
    const { sentDrops } = this;
    if (sentDrops.length === 0) return false;
    const type = typeOf(frame);
    for (let index = 0; index < sentDrops.length; index++)
      if (sentDrops[index].type === type && sentDrops[index].sender === vsi.number) return true;
    return false;
  }

  /** True if the VSI may send only from addresses that rules bring to it, and this frame is from another. */
  isSpoofed(vsi: Vsi, frame: number): boolean {
    return vsi.checksSource && !this.bringsSourceOf(frame, vsi);
  }

  /** True if a rule brings the VSI what is sent to this frame's source. */
  bringsSourceOf(frame: number, vsi: Vsi): boolean {
    if (this.stale) this.compile();
    const [high, low] = [halfAddressAt(frame + 6), halfAddressAt(frame + 9)];
    for (let index = 0; index < vsi.rules.length; index++)
      if (vsi.rules[index].addressHigh === high && vsi.rules[index].addressLow === low) return true;
    return false;
  }

  hasVlan(vsi: Vsi, id: number): boolean {
    if (this.stale) this.compile();
    return vsi.vlans[id] !== 0;
  }

  /** By a filter, or because the VSI is promiscuous. */
  admitsVlanOf(frame: Frame, vsi: Vsi): boolean {
    if (this.stale) this.compile();
    return vsi.promiscuous || (vsi.vlans[frame.vlan] & filterBitsOf(frame)) !== 0;
  }

  /** By its address, and not for being promiscuous. */
  isAddressedTo(vsi: Vsi, frame: Frame): boolean {
    if (this.stale) this.compile();
    const { rules } = vsi;
    for (let index = 0; index < rules.length; index++)
      if (namesAddress(rules[index]) && matches(rules[index], frame)) return true;
    return false;
  }

  checkCustomAction(action: number): void {
    if (!goesToQueue(action)) this.check({ prunes: false }, action);
    else demand(firstQueueOf(action) + queueCountOf(action) <= QUEUES, "EINVAL", `the function has ${QUEUES} queues`);
  }

  get all(): Vsi[] {
    return [...this.vsis, ...this.hostVsis];
  }

  private check(rule: Pick<Rule, "prunes">, action: number): void {
    const type = action & Action.TYPE;
    if (type === Action.FORWARD && action & Action.DROP) return;
    demand(type === (rule.prunes ? Action.PRUNE : Action.FORWARD), "EINVAL", "that action is not modelled");
    demand(rule.prunes || action & Action.VALID, "EINVAL", "the action is not marked valid");
    if (action & Action.TO_LIST) demand(this.lists.has(targetOf(action)), "ENOENT", "there is no such list of VSIs");
    else this.vsi(targetOf(action));
  }

  private compile(): void {
    this.sentDrops = [...this.rules.values()]
      .filter(({ rule, action }) => rule.sender !== undefined && action & Action.DROP)
      .map(({ rule }) => rule);
    const entries = [...this.rules.values()].filter(({ rule }) => rule.appliesToReceived);
    this.drops = entries.filter(({ action }) => action & Action.DROP).map(({ rule }) => rule);
    for (const vsi of this.all) {
      const rules = entries.filter(({ action }) => this.reaches(action, vsi)).map(({ rule }) => rule);
      vsi.rules = rules.filter((rule) => !rule.prunes);
      vsi.promiscuous = vsi.rules.some(takesAllUnicast);
      vsi.vlans.fill(0);
      for (const rule of rules) if (rule.prunes) vsi.vlans[rule.vlan] |= rule.tagBit;
    }
    this.stale = false;
  }

  private reaches(action: number, vsi: Vsi): boolean {
    if (goesToQueue(action)) return vsi.queues.includes(firstQueueOf(action));
    if (action & Action.DROP) return false;
    if (action & Action.TO_LIST) return this.lists.get(targetOf(action))?.has(vsi.number) ?? false;
    return targetOf(action) === vsi.number;
  }
}

const halfAddressAt = (at: number): number => (u8[at] << 16) | (u8[at + 1] << 8) | u8[at + 2];

/** The type that follows up to two tags. */
function typeOf(frame: number): number {
  for (let at = frame + 12, tags = 0; ; at += TAG_LENGTH, tags++) {
    const type = (u8[at] << 8) | u8[at + 1];
    if (tags === 2 || (type !== 0x8100 && type !== 0x88a8)) return type;
  }
}

function anyMatches(rules: readonly Rule[], frame: Frame): boolean {
  for (let index = 0; index < rules.length; index++) if (matches(rules[index], frame)) return true;
  return false;
}
