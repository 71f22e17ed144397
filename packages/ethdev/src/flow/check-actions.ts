import { BurstlineError, within } from "@burstline/config";
import { Color } from "@burstline/core";
import { checkEach, checkNames } from "./check-parts.ts";
import { FlowError } from "./flow-error.ts";
import { FLOW_RSS_FUNCTIONS, FLOW_RSS_TYPES, type FlowAction, type FlowActionType, type FlowRss } from "./rule.ts";
import { checkInteger } from "./values.ts";

export const MAX_UINT32 = 2 ** 32 - 1;
const MAX_PORT = 0xffff;
const MAX_RSS_QUEUES = 1024;
const MAX_RSS_KEY = 64;
const MAX_RSS_LEVEL = 2;

const MEMBERS: Record<FlowActionType, readonly string[]> = {
  queue: ["index"],
  rss: ["queues", "types", "key", "func", "level"],
  drop: [],
  passthru: [],
  mark: ["id"],
  flag: [],
  count: [],
  meter: ["id"],
  color: ["color"],
  vf: ["id", "original"],
  represented_port: ["port"],
  port_representor: ["port"],
};

/** Every action that a flow rule can name. */
export const FLOW_ACTIONS = Object.keys(MEMBERS) as readonly FlowActionType[];

const invalid = (reason: string): BurstlineError => new BurstlineError("EINVAL", reason);

export function queuesOf(action: FlowAction): readonly number[] {
  return action.type === "queue" ? [action.index] : action.type === "rss" ? (action.queues ?? []) : [];
}

export const metersOf = (actions: readonly FlowAction[]): number[] =>
  actions.flatMap((action) => (action.type === "meter" ? [action.id] : []));

/** It decides where the packet goes. */
const isFate = (action: FlowAction): boolean =>
  queuesOf(action).length > 0 || ["drop", "passthru", "vf"].includes(action.type) || "port" in action;

function conflict(one: FlowAction, other: FlowAction): boolean {
  const pair = [one, other];
  const isQueueOfPort = pair.some(({ type }) => type === "port_representor") && pair.flatMap(queuesOf).length > 0;
  return pair.every(isFate) && !isQueueOfPort;
}

function checkRss({ queues = [], types = [], key, func = "default", level = 0 }: FlowRss): void {
  if (!Array.isArray(queues) || !Array.isArray(types)) throw invalid("queues and types must be arrays");
  if (queues.length > MAX_RSS_QUEUES) throw new BurstlineError("E2BIG", `a group has at most ${MAX_RSS_QUEUES} queues`);
  if (key !== undefined && !(key instanceof Uint8Array && key.length <= MAX_RSS_KEY)) {
    throw invalid(`the key must be a Uint8Array of at most ${MAX_RSS_KEY} bytes`);
  }
  checkNames("RSS type", types, FLOW_RSS_TYPES);
  checkNames("hash function", [func], FLOW_RSS_FUNCTIONS);
  within("level", () => checkInteger(level, MAX_RSS_LEVEL));
}

function checkQueue(queue: number, rxQueues: number | undefined): void {
  within("queue", () => checkInteger(queue, MAX_UINT32));
  if (rxQueues === undefined) throw invalid("the port has no queues until it is configured");
  if (queue >= rxQueues) throw invalid(`there is no receive queue ${queue}: the port has ${rxQueues}`);
}

function checkAction(action: FlowAction, rxQueues: number | undefined): FlowAction {
  checkNames("member", Object.keys(action), ["type", ...MEMBERS[action.type]]);
  if (action.type === "mark" || action.type === "vf" || action.type === "meter")
    within("id", () => checkInteger(action.id, MAX_UINT32));
  if (action.type === "color") within("color", () => checkInteger(action.color, Color.RED));
  if (action.type === "represented_port" || action.type === "port_representor") {
    within("port", () => checkInteger(action.port, MAX_PORT));
  }
  if (action.type === "rss") checkRss(action);
  for (const queue of queuesOf(action)) checkQueue(queue, rxQueues);
  return action.type === "rss" && action.key?.length === 0 ? { ...action, key: undefined } : action;
}

export function checkActions(
  actions: readonly FlowAction[],
  supported: readonly FlowActionType[],
  rxQueues: number | undefined,
): FlowAction[] {
  const checked = checkEach("action", actions, FLOW_ACTIONS, supported, (action, index) => {
    const valid = checkAction(action, rxQueues);
    const earlier = actions.slice(0, index);
    if (action.type === "meter") {
      if (metersOf(earlier).includes(action.id)) throw invalid(`the rule has meter ${action.id} already`);
    } else if (earlier.some(({ type }) => type === action.type)) throw invalid("a rule can have this action only once");
    const rival = earlier.find((other) => conflict(action, other));
    if (rival) throw invalid(`it conflicts with ${rival.type}: only one action can say where a packet goes`);
    return valid;
  });
  if (checked.length === 0) throw new FlowError("EINVAL", { part: "actions" }, "a rule needs at least one action");
  return checked;
}
