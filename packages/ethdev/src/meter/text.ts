// Policies as DPDK's testpmd spells them.

import { COLOR_NAMES } from "../flow/rule.ts";
import { readActions } from "../flow/text/actions.ts";
import { Remarks } from "../flow/text/remarks.ts";
import { type FlowTextOptions, type ParsedRule, resolveRule, wordsOf } from "../flow/text/rule.ts";
import { faulting } from "./check.ts";
import type { MeterPolicy } from "./meter.ts";

/** By colour, a rule with no pattern. */
export type ParsedPolicy = readonly ParsedRule[];

/** Reads `g_actions ... / end y_actions ... / end r_actions ... / end`. It throws only for bad syntax. */
export function readPolicy(text: string): ParsedPolicy {
  const words = wordsOf(text);
  const policy = COLOR_NAMES.map((name) => {
    words.keyword([`${name[0]}_actions`]);
    const remarks = new Remarks();
    const actions = readActions(words, remarks);
    return { rule: { pattern: [], actions }, refusals: remarks.refusals, warnings: remarks.warnings };
  });
  words.finish();
  return policy;
}

/** Throws the first refusal, or else fills in the defaults. */
export function resolvePolicy(parsed: ParsedPolicy, options: FlowTextOptions): MeterPolicy {
  return Object.fromEntries(
    COLOR_NAMES.map((name, color) => [name, faulting(name, () => resolveRule(parsed[color], options).actions)]),
  );
}
