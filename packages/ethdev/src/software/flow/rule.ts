import { metersOf } from "../../flow/check-actions.ts";
import { FlowError } from "../../flow/flow-error.ts";
import type { CheckedRule, FlowAction, FlowRss } from "../../flow/rule.ts";
import { RSS_KEY_SIZE } from "../rss.ts";
import type { Demands } from "./demands.ts";
import { demandsOf, readExample } from "./example.ts";
import { type HashPlan, planForExample, reachOf } from "./hash-fields.ts";
import { Does, Reach } from "./layout.ts";
import { locate } from "./places.ts";
import { MAX_KEY_WORDS } from "./plain-kernels.ts";
import { type Shape, shapeOf } from "./shape.ts";

/** What is left out is as the port's own settings say. */
export interface Hashing extends Pick<FlowRss, "types" | "func"> {
  readonly key?: readonly number[] | undefined;
  /** How many tunnels deep it takes the headers, where there are any. */
  readonly depth: number;
  /** In the place of `types`. */
  readonly plan?: HashPlan | undefined;
}

/** What the rules of one table have in common. */
export interface RuleKind {
  readonly shape: Shape;
  readonly reach: Reach;
  /** They have a fate, so no worse rule sees their packets. */
  readonly final: boolean;
  readonly hashing: Hashing | undefined;
  readonly metered: boolean;
}

export interface SoftwareRule {
  readonly key: readonly number[];
  readonly bounds: readonly number[];
  readonly priority: number;
  readonly serial: number;
  readonly does: number;
  readonly mark: number;
  readonly queues: readonly number[];
  /** Their addresses. */
  readonly meters: readonly number[];
  /** Its counts in the tables that its own has replaced. */
  readonly earlier: { hits: number; bytes: number };
}

const FATES = Does.Drop | Does.Queue | Does.Spread;

const DOES: Partial<Record<FlowAction["type"], number>> = {
  count: Does.Count,
  flag: Does.Flag,
  mark: Does.Flags,
  rss: Does.Hash,
  drop: Does.Drop,
  queue: Does.Queue,
  meter: Does.Meter,
};

/** `deepestIp` is how many tunnels deep the pattern names an IP header. */
export function hashingBy(rss: FlowRss, deepestIp = 0, plan?: HashPlan): Hashing {
  const depth = rss.level ? rss.level - 1 : deepestIp;
  return { types: rss.types?.toSorted(), func: rss.func, key: rss.key && [...rss.key], depth, plan };
}

function hashingOf(actions: readonly FlowAction[], { deepestIp }: Demands, plan?: HashPlan): Hashing | undefined {
  const rss = actions.find((action) => action.type === "rss");
  if (!rss) return undefined;
  if (rss.key && rss.key.length < RSS_KEY_SIZE) {
    throw FlowError.ofAction("EINVAL", actions, actions.indexOf(rss), `the key needs ${RSS_KEY_SIZE} bytes or more`);
  }
  return hashingBy(rss, deepestIp, plan);
}

/** As on an E810, the mask of a raw packet says what is hashed if the rule does nothing else. */
function interpret({ pattern, actions }: CheckedRule): [Demands, Hashing | undefined] {
  const example = pattern[0]?.raw?.packet ? readExample(pattern[0]) : undefined;
  const onlyHashes = actions.every((action) => action.type === "rss" && !action.queues?.length);
  const demands = example ? demandsOf(example, !onlyHashes) : locate(pattern);
  return [demands, hashingOf(actions, demands, example && onlyHashes ? planForExample(example) : undefined)];
}

export function translate(rule: CheckedRule, serial: number): [RuleKind, SoftwareRule] {
  const { priority, actions } = rule;
  const [demands, hashing] = interpret(rule);
  const { shape, key, bounds } = shapeOf(demands);
  if (key.length > MAX_KEY_WORDS) {
    throw new FlowError("E2BIG", { part: "pattern" }, `rules in software compare at most ${4 * MAX_KEY_WORDS} bytes`);
  }
  const reach: Reach = Math.max(demands.reach, hashing ? reachOf(hashing.types ?? [], hashing.depth) : Reach.Outer);
  const group = actions.find((action) => action.type === "rss")?.queues ?? [];
  const queue = actions.find((action) => action.type === "queue");
  const does = actions.reduce((all, { type }) => all | (DOES[type] ?? 0), group.length > 0 ? Does.Spread : 0);
  const mark = actions.find((action) => action.type === "mark")?.id ?? 0;
  const queues = queue ? [queue.index] : group;
  const meters = metersOf(actions).map((id) => rule.meters?.addressOf(id) as number);
  return [
    { shape, reach, final: (does & FATES) !== 0, hashing, metered: meters.length > 0 },
    { key, bounds, priority, serial, does, mark, queues, meters, earlier: { hits: 0, bytes: 0 } },
  ];
}
