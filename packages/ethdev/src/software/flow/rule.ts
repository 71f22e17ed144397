import { FlowError } from "../../flow/flow-error.ts";
import type { CheckedRule, FlowAction, FlowRss } from "../../flow/rule.ts";
import { RSS_KEY_SIZE } from "../rss.ts";
import { Does, Has, INNER_SHIFT } from "./layout.ts";
import { type Shape, shapePattern } from "./shape.ts";

/** What is left out is as the port's own settings say. */
interface Hashing extends Pick<FlowRss, "types" | "func"> {
  readonly key?: readonly number[] | undefined;
  /** It takes the headers in a tunnel, where there are any. */
  readonly inner: boolean;
}

/** What the rules of one table have in common. */
export interface RuleKind {
  readonly shape: Shape;
  /** They have a fate, so no worse rule sees their packets. */
  readonly final: boolean;
  readonly hashing: Hashing | undefined;
}

export interface SoftwareRule {
  readonly key: readonly number[];
  readonly bounds: readonly number[];
  readonly priority: number;
  readonly serial: number;
  readonly does: number;
  readonly mark: number;
  readonly queues: readonly number[];
  /** Its counts in the tables that its own has replaced. */
  readonly earlier: { hits: number; bytes: number };
}

const FATES = Does.Drop | Does.Queue | Does.Spread;
const INNER_IP = (Has.Ipv4 | Has.Ipv6) << INNER_SHIFT;

const DOES: Partial<Record<FlowAction["type"], number>> = {
  count: Does.Count,
  flag: Does.Flag,
  mark: Does.Flags,
  rss: Does.Hash,
  drop: Does.Drop,
  queue: Does.Queue,
};

function hashingOf(actions: readonly FlowAction[], shape: Shape): Hashing | undefined {
  const rss = actions.find((action) => action.type === "rss");
  if (!rss) return undefined;
  if (rss.key && rss.key.length < RSS_KEY_SIZE) {
    throw FlowError.ofAction("EINVAL", actions, actions.indexOf(rss), `the key needs ${RSS_KEY_SIZE} bytes or more`);
  }
  const lacking = rss.types?.find((type) => !/^(ipv[46](?!-chksum)|l[34]-(src|dst))/.test(type));
  if (lacking) throw FlowError.ofAction("ENOTSUP", actions, actions.indexOf(rss), `this port cannot hash ${lacking}`);
  const inner = rss.level ? rss.level > 1 : (shape.present & INNER_IP) !== 0;
  return { types: rss.types?.toSorted(), func: rss.func, key: rss.key && [...rss.key], inner };
}

export function translate({ priority, pattern, actions }: CheckedRule, serial: number): [RuleKind, SoftwareRule] {
  const { shape, key, bounds } = shapePattern(pattern);
  const group = actions.find((action) => action.type === "rss")?.queues ?? [];
  const queue = actions.find((action) => action.type === "queue");
  const does = actions.reduce((all, { type }) => all | (DOES[type] ?? 0), group.length > 0 ? Does.Spread : 0);
  const mark = actions.find((action) => action.type === "mark")?.id ?? 0;
  const queues = queue ? [queue.index] : group;
  return [
    { shape, final: (does & FATES) !== 0, hashing: hashingOf(actions, shape) },
    { key, bounds, priority, serial, does, mark, queues, earlier: { hits: 0, bytes: 0 } },
  ];
}
