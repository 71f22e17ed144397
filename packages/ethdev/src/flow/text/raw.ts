import { parseRawPattern } from "../check-raw.ts";
import type { RawItem } from "../items.ts";
import type { Place, Remarks } from "./remarks.ts";
import { parseBoolean, parseInteger, type Words } from "./words.ts";

type Values = Record<string, number | string>;

const NUMBERS = {
  relative: parseBoolean,
  search: parseBoolean,
  offset: (word: string): number => parseInteger(word, 2 ** 32 - 1),
  limit: (word: string): number => parseInteger(word, 0xffff),
};

/** From after `raw` to its slash. */
export function readRaw(words: Words, place: Place, remarks: Remarks): RawItem {
  const parts: Record<"spec" | "mask", Values> = { spec: {}, mask: {} };
  const numbers = { relative: 0, search: 0, offset: 0, limit: 0 };
  for (;;) {
    const name = words.keyword(["relative", "offset", "pattern", "pattern_hex", "/"], ["search", "limit"]);
    if (name === "/") break;
    if (name === "pattern" || name === "pattern_hex") {
      const how = words.keyword(["is", "spec", "mask"]);
      const text = words.value(name, (word) => parseRawPattern(name, word) && word);
      parts[how === "mask" ? how : "spec"] = { [name]: text };
      if (how === "is") parts.mask = {};
      continue;
    }
    const how = words.keyword(["is", "spec"], ["last", "mask", "prefix"]);
    const value = words.value(name, how === "prefix" ? NUMBERS.limit : NUMBERS[name]);
    if (how === "is" || how === "spec") numbers[name] = value;
    else if (how === "last") remarks.refuse(place, "it has no ranges", "EINVAL");
    else remarks.warn(place, `a mask of ${name} has no effect`);
  }
  const { relative, search, offset, limit } = numbers;
  if (search) remarks.refuse(place, "no port here can search for a pattern: give its offset");
  else if (limit) remarks.warn(place, "limit has no effect without search");
  const spec = { ...parts.spec, ...(offset !== 0 && { offset }), ...(relative !== 0 && { relative }) };
  const given = Object.entries({ spec, mask: parts.mask }).filter(([, values]) => Object.keys(values).length > 0);
  return { type: "raw", ...Object.fromEntries(given) };
}
