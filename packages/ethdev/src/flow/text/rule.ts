// Flow rules as DPDK's testpmd spells them.
import { BurstlineError } from "@burstline/config";
import type { BasicFlowRule } from "../basic-rule.ts";
import { blaming } from "../check-parts.ts";
import type { FlowError } from "../flow-error.ts";
import { type FlowAction, type FlowRss, type FlowRule, RSS_GROUPS } from "../rule.ts";
import { readActions } from "./actions.ts";
import { readPattern } from "./pattern.ts";
import { Remarks } from "./remarks.ts";
import { Unfinished, Words } from "./words.ts";

const MAX_LENGTH = 65536;

export interface ParsedRule {
  /** An rss action has only what the text gave it. */
  readonly rule: FlowRule;
  readonly refusals: readonly FlowError[];
  readonly warnings: readonly string[];
}

export interface FlowTextOptions {
  /** An `rss` action that names no queues spreads over this many. Without it, such an action only sets the hash. */
  readonly rxQueues?: number;
  /** What an `rss` action hashes if it names no types. The default is IP addresses. */
  readonly rssTypes?: FlowRss["types"];
  /** Hears of words that have no effect, or a surprising one. */
  warn?(warning: string): void;
}

/** Up to and including `pattern`. Returns the priority. */
function readAttributes(words: Words, remarks: Remarks): number {
  const given: Record<string, number> = {};
  for (;;) {
    const word = words.keyword(
      ["group", "priority", "ingress", "egress", "transfer", "pattern"],
      ["tunnel_set", "tunnel_match"],
    );
    if (word === "pattern") break;
    given[word] = ["ingress", "egress", "transfer"].includes(word) ? 1 : words.integer(word, 32);
    if (word.startsWith("tunnel")) remarks.refuse({ part: "rule" }, `no port here has ${word}`);
  }
  if (given.group)
    remarks.refuse({ part: "rule", attribute: "group" }, `there is no group ${given.group}: all rules are in group 0`);
  if (given.egress) remarks.refuse({ part: "rule", attribute: "egress" }, "no port here has egress rules");
  if (given.transfer)
    remarks.refuse({ part: "rule", attribute: "transfer" }, "no port here has transfer rules: use ingress");
  if (!given.ingress) remarks.refuse({ part: "rule", attribute: "ingress" }, "a rule must say ingress", "EINVAL");
  return given.priority ?? 0;
}

export function wordsOf(text: string): Words {
  if (text.length > MAX_LENGTH) throw new BurstlineError("E2BIG", `a flow rule has at most ${MAX_LENGTH} characters`);
  return new Words(text);
}

/** It throws only for bad syntax. */
export function readRule(text: string): ParsedRule {
  const [words, remarks] = [wordsOf(text), new Remarks()];
  const priority = readAttributes(words, remarks);
  const pattern = readPattern(words, remarks);
  words.keyword(["actions"]);
  const actions = readActions(words, remarks);
  words.finish();
  return { rule: { priority, pattern, actions }, refusals: remarks.refusals, warnings: remarks.warnings };
}

/** Throws the first refusal, or else fills in the defaults. */
export function resolveRule({ rule, refusals, warnings }: ParsedRule, options: FlowTextOptions): FlowRule {
  const { rxQueues, rssTypes: types = RSS_GROUPS.ip, warn } = options;
  if (refusals.length > 0) throw refusals[0];
  for (const warning of warnings) warn?.(warning);
  const complete = (action: FlowAction): FlowAction => {
    if (action.type !== "rss") return action;
    return { ...(rxQueues !== undefined && { queues: [...Array(rxQueues).keys()] }), types, ...action };
  };
  return { ...rule, actions: rule.actions.map(complete) };
}

/**
 * Reads what follows the port in testpmd's `flow create`, such as `ingress pattern eth / ipv4 / end actions drop / end`.
 * What DPDK has and no port here does is a `FlowError`.
 */
export function parseFlowRule(text: string, options: FlowTextOptions = {}): BasicFlowRule {
  return resolveRule(
    blaming({ part: "rule" }, () => readRule(text)),
    options,
  ) as BasicFlowRule;
}

/** The keywords that could come after some whole words. */
export function nextFlowWords(text: string, read: (text: string) => unknown = readRule): readonly string[] {
  try {
    read(text);
  } catch (error) {
    if (error instanceof Unfinished) return error.choices;
  }
  return [];
}
