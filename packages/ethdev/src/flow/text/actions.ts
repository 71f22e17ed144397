import { BurstlineError, bool, quote } from "@burstline/config";
import type { Color } from "@burstline/core";
import {
  COLOR_NAMES,
  FLOW_RSS_FUNCTIONS,
  FLOW_RSS_TYPES,
  type FlowAction,
  type FlowActionType,
  type FlowRss,
  RSS_GROUPS,
} from "../rule.ts";
import { LACKING_ACTIONS, LACKING_RSS_TYPES } from "./lacking.ts";
import type { Place, Remarks } from "./remarks.ts";
import { parseInteger, type Words } from "./words.ts";

type RssTypes = NonNullable<FlowRss["types"]>;
type Reader = (words: Words, place: Place, remarks: Remarks) => FlowAction;

const MAX_KEY = 64;

const { default: _, ...GROUPS } = RSS_GROUPS;

/** testpmd's words for hash types, the groups first. */
export const RSS_WORDS: Readonly<Record<string, RssTypes>> = {
  ...GROUPS,
  vlan: ["s-vlan", "c-vlan"],
  ...Object.fromEntries(FLOW_RSS_TYPES.map((type) => [type, [type]])),
};

/** Reads up to the slash. Each parameter may come any number of times, and the last one counts. */
function parameters<Readers extends Record<string, () => unknown>>(
  words: Words,
  readers: Readers,
): { [Name in keyof Readers]?: ReturnType<Readers[Name]> } {
  const values: Record<string, unknown> = {};
  for (;;) {
    const name = words.keyword([...Object.keys(readers), "/"]);
    if (name === "/") return values as never;
    values[name] = readers[name]();
  }
}

function readTypes(words: Words, place: Place, remarks: Remarks): RssTypes {
  const types = new Set<RssTypes[number]>();
  for (;;) {
    const word = words.keyword([...Object.keys(RSS_WORDS), "end"], LACKING_RSS_TYPES);
    if (word === "end") return [...types];
    if (word in RSS_WORDS) for (const type of RSS_WORDS[word]) types.add(type);
    else remarks.refuse(place, `no port here can hash ${word}`);
  }
}

function readQueues(words: Words): number[] {
  const queues: number[] = [];
  for (;;) {
    const queue = words.value("queues", (word) => (/^end$/i.test(word) ? -1 : parseInteger(word, 0xffff)), ["end"]);
    if (queue < 0) return queues;
    queues.push(queue);
  }
}

function parseKey(word: string): Buffer {
  const digits = word.replace(/^0x/i, "");
  if (digits.length <= 2 * MAX_KEY && /^([\da-f]{2})*$/i.test(digits)) return Buffer.from(digits, "hex");
  throw new BurstlineError("EINVAL", `${quote(word)} is not up to ${MAX_KEY} pairs of hexadecimal digits`);
}

function readRss(words: Words, place: Place, remarks: Remarks): FlowRss {
  let length = 0;
  const { key, key_len, ...rest } = parameters(words, {
    func: () => words.keyword(FLOW_RSS_FUNCTIONS),
    level: () => words.integer("level", 32),
    types: () => readTypes(words, place, remarks),
    key() {
      const bytes = words.value("key", parseKey);
      length = bytes.length;
      return bytes;
    },
    key_len: () => (length = words.value("key_len", (word) => parseInteger(word, MAX_KEY))),
    queues: () => readQueues(words),
  });
  if (key_len && !key) remarks.warn(place, "key_len has no effect without a key");
  return { type: "rss", ...rest, ...(key && length > 0 && { key: new Uint8Array(Buffer.concat([key], length)) }) };
}

const bare =
  (type: "drop" | "passthru" | "flag"): Reader =>
  (words) => ({ type, ...parameters(words, {}) });

const toPort =
  (type: "represented_port" | "port_representor", name: string): Reader =>
  (words) => ({ type, port: parameters(words, { [name]: () => words.integer(name, 16) })[name] ?? 0 });

const READERS: Record<FlowActionType, Reader> = {
  queue: (words) => ({ type: "queue", index: 0, ...parameters(words, { index: () => words.integer("index", 16) }) }),
  rss: readRss,
  drop: bare("drop"),
  passthru: bare("passthru"),
  mark: (words) => ({ type: "mark", id: 0, ...parameters(words, { id: () => words.integer("id", 32) }) }),
  flag: bare("flag"),
  count(words, place, remarks) {
    const { identifier } = parameters(words, { identifier: () => words.integer("identifier", 32) });
    if (identifier) remarks.warn(place, "identifier has no effect: each rule has a counter of its own");
    return { type: "count" };
  },
  meter: (words) => ({
    type: "meter",
    id: parameters(words, { mtr_id: () => words.integer("mtr_id", 32) }).mtr_id ?? 0,
  }),
  color(words) {
    const { type = "green" } = parameters(words, { type: () => words.keyword(COLOR_NAMES) });
    return { type: "color", color: COLOR_NAMES.indexOf(type) as Color };
  },
  vf: (words) => ({
    type: "vf",
    id: 0,
    ...parameters(words, {
      id: () => words.integer("id", 32),
      original: () => words.value("original", bool().parse, ["0", "1"]),
    }),
  }),
  represented_port: toPort("represented_port", "ethdev_port_id"),
  port_representor: toPort("port_representor", "port_id"),
};

/** From after `actions` to their `end`. */
export function readActions(words: Words, remarks: Remarks): FlowAction[] {
  const actions: FlowAction[] = [];
  for (;;) {
    const type = words.keyword([...Object.keys(READERS), "void", "end"], LACKING_ACTIONS);
    const place = { part: "action", index: actions.length, type } as const;
    if (type === "end") return actions;
    if (type === "void") words.keyword(["/"]);
    else if (type in READERS) actions.push(READERS[type as FlowActionType](words, place, remarks));
    else {
      remarks.refuse(place, "no port here has this action");
      words.skipPart();
    }
  }
}
