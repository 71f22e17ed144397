import { invalid, isNot, quote } from "../errors.ts";
import { suggest } from "../suggest.ts";
import { closingIndex, splitOutsideBrackets } from "./brackets.ts";

interface KvargsPair {
  readonly key: string;
  /** Undefined for a bare key. */
  readonly value: string | undefined;
}

export interface Kvargs {
  readonly pairs: readonly KvargsPair[];
  /** How many pairs have this key, or how many there are in all. */
  count(key?: string): number;
  /** The first value given to this key, as in `rte_kvargs_get`. */
  get(key: string): string | undefined;
  /** Calls `handler`, in order, for each pair with this key, or for every pair. */
  process(key: string | undefined, handler: (key: string, value: string | undefined) => void): void;
}

export interface KvargsOptions {
  /** Any other key is an error. */
  readonly validKeys?: readonly string[];
  /** Reading stops at the first of these characters. */
  readonly ends?: string;
}

function decode(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    throw isNot(encoded, "percent-encoded text, such as a%2cb");
  }
}

function parsePair(text: string): KvargsPair {
  const keyEnd = text.search(/[=(]/);
  if (keyEnd < 0) return { key: text.trim(), value: undefined };
  const key = text.slice(0, keyEnd).trim();
  if (key === "") throw invalid(`${quote(text)} has no key`);
  if (text[keyEnd] === "=" && key.endsWith("%"))
    return { key: key.slice(0, -1), value: decode(text.slice(keyEnd + 1)) };
  if (text[keyEnd] === "=") return { key, value: text.slice(keyEnd + 1) };
  const close = closingIndex(text, keyEnd);
  const trailing = text.slice(close + 1).trim();
  if (trailing !== "") throw invalid(`a comma is missing before ${quote(trailing)} in ${quote(text)}`);
  return { key, value: text.slice(keyEnd + 1, close) };
}

export function checkKey(key: string, validKeys: readonly string[]): void {
  if (validKeys.includes(key)) return;
  const valid = validKeys.length > 0 ? `Valid: ${validKeys.join(", ")}` : "It takes none";
  throw invalid(`unknown argument ${quote(key)}${suggest(key, validKeys) || "."} ${valid}`);
}

/** Reads `key=value,bare,list=[a,b],nested(x,y=1),encoded%=a%28b`. */
export function parseKvargs(text: string, { validKeys, ends = "" }: KvargsOptions = {}): Kvargs {
  const body = [...ends].reduce((kept, end) => kept.split(end, 1)[0], text);
  const pairs = splitOutsideBrackets(body, ",")
    .filter((part) => part.trim() !== "")
    .map(parsePair);
  if (validKeys) for (const { key } of pairs) checkKey(key, validKeys);
  const matching = (key?: string): KvargsPair[] => pairs.filter((pair) => key === undefined || pair.key === key);
  return {
    pairs,
    count: (key) => matching(key).length,
    get: (key) => matching(key)[0]?.value,
    process(key, handler) {
      for (const pair of matching(key)) handler(pair.key, pair.value);
    },
  };
}

/** Text that parses back to these values, whatever is in them. A name may have a comma, or half a pair of brackets. */
export function formatKvargs(values: Readonly<Record<string, string | number>>): string {
  const encode = (character: string): string => Buffer.from(character).toString("hex").replace(/../g, "%$&");
  const pair = (key: string, value: string): string =>
    /[,()[\]]|\s$/.test(value) ? `${key}%=${value.replace(/[,()[\]\s%]/g, encode)}` : `${key}=${value}`;
  return Object.entries(values)
    .map(([key, value]) => pair(key, String(value)))
    .join(",");
}
