import { type FlowAction, FlowError, type FlowRss, type PortSettings } from "@burstline/ethdev";
import type { CardInfo } from "../card/card-info.ts";
import { NARROWING, RSS_KEY_SIZE, RSS_TABLE_SIZE, rssTypesOf } from "../steering/rss.ts";
import type { Rule } from "../steering/steering.ts";

export interface ActionContext {
  readonly info: CardInfo;
  readonly settings: PortSettings;
  /** Whether the receive path reads marks. */
  readonly marks: boolean;
}

type Fate = Omit<Rule, "matches">;
type Refuse = (reason: string) => FlowError;

function spread(rss: FlowRss, { info, settings }: ActionContext, refuse: Refuse): Fate {
  const { queues = [], key = settings.rssKey, func = "default", level = 0 } = rss;
  if (info.has("RX_RSS_LIMITED")) throw refuse("this firmware has a single RSS context, which is the port's own");
  if (queues.length === 0 || queues.length > RSS_TABLE_SIZE) throw refuse(`give from 1 to ${RSS_TABLE_SIZE} queues`);
  if (func !== "default" && func !== "toeplitz") throw refuse(`the card has only the toeplitz function, not ${func}`);
  if (level !== 0) throw refuse("the card chooses the level itself: it must be 0");
  if (key.length !== RSS_KEY_SIZE) throw refuse(`the key must have ${RSS_KEY_SIZE} bytes, not ${key.length}`);
  const known: readonly string[] = [
    ...rssTypesOf(info),
    ...(info.has("ADDITIONAL_RSS_MODES") ? Object.keys(NARROWING) : []),
  ];
  const given = rss.types ?? [];
  const unknown = given.find((type) => !known.includes(type));
  if (unknown) throw refuse(`the card cannot hash ${unknown}`);
  const types = given.every((type) => type in NARROWING) ? [...settings.rssTypes, ...given] : given;
  const queue = Math.min(...queues);
  const table = Array.from({ length: RSS_TABLE_SIZE }, (_, entry) => queues[entry % queues.length] - queue);
  return { queue, hashing: { types, key, table } };
}

function markOf(action: FlowAction, { info, marks }: ActionContext, refuse: Refuse): number | "flag" {
  if (!marks || !info.has(action.type === "mark" ? "FILTER_ACTION_MARK" : "FILTER_ACTION_FLAG"))
    throw refuse("it needs rx_datapath=ef10_essb, on the dpdk firmware");
  if (action.type !== "mark") return "flag";
  if (action.id > info.maxMark) throw refuse(`the id must be at most ${info.maxMark}`);
  return action.id;
}

/** A rule that names no queue drops, as in DPDK. */
export function fateOf(actions: readonly FlowAction[], context: ActionContext): Fate {
  let fate: Fate = { queue: undefined };
  for (const [index, action] of actions.entries()) {
    const refuse: Refuse = (reason) => FlowError.ofAction("ENOTSUP", actions, index, reason);
    if (action.type === "queue") fate = { ...fate, queue: action.index };
    else if (action.type === "rss") fate = { ...fate, ...spread(action, context, refuse) };
    else if (action.type === "drop") continue;
    else if (fate.mark !== undefined) throw refuse("a rule can mark or flag, but not both");
    else fate = { ...fate, mark: markOf(action, context, refuse) };
  }
  return fate;
}
