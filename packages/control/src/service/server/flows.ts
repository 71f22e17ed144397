// Flow rules between their messages and ethdev's types. It is the port that checks them.
import { BurstlineError } from "@burstline/config";
import type { FlowAction, FlowItem, FlowRss, FlowRule } from "@burstline/ethdev";
import { FLOWS_PER_PAGE } from "../limits.ts";
import type { Read, Written } from "../protocol.ts";
import { type Handlers, portOf } from "./call.ts";

type Values = Readonly<Record<string, number | string | undefined>>;

const PARTS = ["spec", "mask", "last"] as const;

const isUint32 = (value: unknown): value is number => typeof value === "number" && value < 2 ** 32;

function invalid(reason: string): never {
  throw new BurstlineError("EINVAL", reason);
}

function readItem(item: Read<"FlowItem">, index: number): FlowItem {
  const readField = ([name, { number, address }]: [string, Read<"FlowValue">]): [string, number | string] => [
    name,
    number ?? address ?? invalid(`item ${index + 1}: a field has neither a number nor an address`),
  ];
  const parts = PARTS.map((part) => [part, Object.entries(item[part]).map(readField)] as const);
  const given = parts.flatMap(([part, fields]) => (fields.length > 0 ? [[part, Object.fromEntries(fields)]] : []));
  return { type: item.type, ...Object.fromEntries(given) };
}

function readRss({ queues, types, key, func, level }: Read<"FlowRss">): FlowRss {
  // The bytes are a view of the whole request.
  const ownKey = key.length > 0 ? Uint8Array.from(key) : undefined;
  return { type: "rss", queues, types, key: ownKey, func: func || undefined, level } as FlowRss;
}

function readAction(action: Read<"FlowAction">, index: number): FlowAction {
  const { action: type, queue, mark, rss, vf } = action;
  if (type === undefined) invalid(`action ${index + 1}: it is empty, or of a kind that this version lacks`);
  if (type === "queue") return { type, index: queue as number };
  if (type === "mark") return { type, id: mark as number };
  if (type === "representedPort") return { type: "represented_port", port: action[type] as number };
  if (type === "portRepresentor") return { type: "port_representor", port: action[type] as number };
  if (type === "vf") return { type, ...(vf as Read<"FlowVf">) };
  return type === "rss" ? readRss(rss as Read<"FlowRss">) : { type };
}

function readRule(rule: Read<"FlowRule"> | null): FlowRule {
  const { priority, pattern, actions } = rule ?? invalid("the request has no rule");
  return { priority, pattern: pattern.map(readItem), actions: actions.map(readAction) };
}

function writeItem(item: FlowItem): Written<"FlowItem"> {
  const write = (values: Values = {}): Record<string, Written<"FlowValue">> =>
    Object.fromEntries(
      Object.entries(values)
        .filter(([, value]) => value !== undefined)
        .map(([name, value]) => [name, isUint32(value) ? { number: value } : { address: String(value) }]),
    );
  return { type: item.type, spec: write(item.spec), mask: write(item.mask), last: write(item.last) };
}

function writeAction(action: FlowAction): Written<"FlowAction"> {
  if (action.type === "queue") return { queue: action.index };
  if (action.type === "mark") return { mark: action.id };
  if (action.type === "represented_port") return { representedPort: action.port };
  if (action.type === "port_representor") return { portRepresentor: action.port };
  // The members of the others have the names of their messages' fields.
  return { [action.type]: action };
}

function writeRule({ priority, pattern, actions }: FlowRule): Written<"FlowRule"> {
  return { priority, pattern: pattern.map(writeItem), actions: actions.map(writeAction) };
}

export const flowCalls = {
  ValidateFlow: ({ port, rule }, { target, inTurn }) =>
    inTurn(() => portOf(target, port).flows.validate(readRule(rule))),
  CreateFlow: ({ port, rule }, { target, inTurn }) =>
    inTurn(async () => ({ id: (await portOf(target, port).flows.create(readRule(rule))).id })),
  DestroyFlow: ({ port, id }, { target, inTurn }) => inTurn(() => portOf(target, port).flows.destroy(id)),
  FlushFlows: ({ port }, { target, inTurn }) => inTurn(() => portOf(target, port).flows.flush()),
  IsolateFlows: ({ port, isolated }, { target, inTurn }) => inTurn(() => portOf(target, port).flows.isolate(isolated)),
  QueryFlow: ({ port, id, reset }, { target }) => portOf(target, port).flows.query(id, { reset }),
  ListFlows({ port, fromId }, { target }) {
    const rest = portOf(target, port)
      .flows.list()
      .filter(({ id }) => id >= fromId);
    const flows = rest.slice(0, FLOWS_PER_PAGE).map(({ id, rule }) => ({ id, rule: writeRule(rule) }));
    return { flows, nextId: rest[FLOWS_PER_PAGE]?.id };
  },
} satisfies Partial<Handlers>;
