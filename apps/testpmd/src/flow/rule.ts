import type { FlowRule } from "@burstline/ethdev";
import { readActions } from "./actions.ts";
import { complaint, type Remarks } from "./complaint.ts";
import { readPattern } from "./pattern.ts";
import type { Words } from "./words.ts";

export interface ParsedRule extends Remarks {
  /** An rss action has only what the line gave it. */
  readonly rule: FlowRule;
}

/** Up to and including `pattern`. Returns the priority. */
function readAttributes(words: Words, { refusals }: Remarks): number {
  const given: Record<string, number> = {};
  for (;;) {
    const word = words.keyword(
      ["group", "priority", "ingress", "egress", "transfer", "pattern"],
      ["tunnel_set", "tunnel_match"],
    );
    if (word === "pattern") break;
    given[word] = ["ingress", "egress", "transfer"].includes(word) ? 1 : words.integer(word, 32);
    if (word.startsWith("tunnel")) refusals.push(complaint("rule", `no port here has ${word}`));
  }
  if (given.group) refusals.push(complaint("group", `there is no group ${given.group}: all rules are in group 0`));
  if (given.egress) refusals.push(complaint("egress", "no port here has egress rules"));
  if (given.transfer) refusals.push(complaint("transfer", "no port here has transfer rules: use ingress"));
  if (!given.ingress) refusals.push(complaint("ingress", "a rule must say ingress", "EINVAL"));
  return given.priority ?? 0;
}

/** All that follows the port in `flow create` and `flow validate`. */
export function readRule(words: Words): ParsedRule {
  const remarks: Remarks = { refusals: [], warnings: [] };
  const priority = readAttributes(words, remarks);
  const pattern = readPattern(words, remarks);
  words.keyword(["actions"]);
  const actions = readActions(words, remarks);
  words.finish();
  return { rule: { priority, pattern, actions }, ...remarks };
}
