import { demand } from "../refusal.ts";
import type { Vsi } from "./vsi.ts";

const RULES = 64;

/** Intel's `ICE_AQC_RULE_TYPE_VPORT_` names, taken to mean what a VSI receives and what it sends. */
export const MirrorType = { INGRESS: 1, EGRESS: 2 } as const;

export interface MirrorRule {
  readonly id: number;
  readonly type: number;
  readonly sources: ReadonlySet<Vsi>;
  readonly destination: Vsi;
}

/** Rules that copy the frames of some of the PF's VSIs to another. */
export class Mirrors {
  rules: readonly MirrorRule[] = [];

  get(id: number): MirrorRule {
    const rule = this.rules.find((each) => each.id === id);
    demand(rule, "ENOENT", `there is no mirror rule ${id}`);
    return rule;
  }

  /** With no id, it is a new rule. Returns the id. */
  put(wanted: number | undefined, rule: Omit<MirrorRule, "id">): number {
    let id = wanted ?? 0;
    while (wanted === undefined && this.rules.some((each) => each.id === id)) id++;
    demand(id < RULES, "ENOSPC", `the card has ${RULES} mirror rules`);
    demand(!rule.sources.has(rule.destination), "EINVAL", "a VSI cannot mirror itself");
    this.rules = [...this.rules.filter((each) => each.id !== id), { ...rule, id }];
    return id;
  }

  remove(id: number): void {
    const rule = this.get(id);
    this.rules = this.rules.filter((each) => each !== rule);
  }

  forget(vsi: Vsi): void {
    this.rules = this.rules.filter(({ destination }) => destination !== vsi);
  }
}
