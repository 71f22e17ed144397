// The raw item. rte_flow defines it as bytes at an offset, but Intel's drivers read it as a packet in hexadecimal.
import { BurstlineError, quote, within } from "@burstline/config";
import { checkNames } from "./check-parts.ts";
import { FLOW_ITEMS, type RawItem } from "./items.ts";
import type { CheckedItem } from "./rule.ts";
import { checkInteger } from "./values.ts";

/** In bytes, or in characters of text: testpmd's ITEM_RAW_PATTERN_SIZE. */
const MAX_RAW_PATTERN = 512;
const MAX_RAW_OFFSET = 0xffff;

const PATTERNS = ["pattern", "pattern_hex"] as const;

const invalid = (reason: string): BurstlineError => new BurstlineError("EINVAL", reason);
const isHex = (text: unknown): text is string => typeof text === "string" && /^([\da-f]{2})*$/i.test(text);

export function parseRawPattern(name: (typeof PATTERNS)[number], text: unknown): Uint8Array {
  if (typeof text !== "string") throw invalid("it must be a string");
  const digits = text.replace(/^0x/i, "");
  if (name === "pattern_hex" && !isHex(digits)) throw invalid(`${quote(text)} is not pairs of hexadecimal digits`);
  const bytes = name === "pattern" ? Buffer.from(text) : Buffer.from(digits, "hex");
  if (bytes.length > MAX_RAW_PATTERN) throw new BurstlineError("E2BIG", `it has at most ${MAX_RAW_PATTERN} bytes`);
  return new Uint8Array(bytes);
}

function bytesOf(part: string, values: NonNullable<RawItem["mask"]>): Uint8Array | undefined {
  const [name, other] = PATTERNS.filter((each) => values[each] !== undefined);
  if (other) throw invalid(`${name} and ${other} are the same bytes: give one of them`);
  return name && within(`${name} ${part}`, () => parseRawPattern(name, values[name]));
}

export function checkRaw(item: RawItem, isAlone: boolean): CheckedItem {
  const [given, masks] = [item.spec ?? {}, item.mask ?? {}];
  if (Object.keys(item.last ?? {}).length > 0) throw invalid("it has no ranges");
  checkNames("field", Object.keys(given), [...PATTERNS, "offset", "relative"]);
  checkNames("mask", Object.keys(masks), PATTERNS);
  const offset = within("offset", () => checkInteger(given.offset ?? 0, MAX_RAW_OFFSET));
  const relative = within("relative", () => checkInteger(given.relative ?? 0, 1)) === 1;
  let spec = bytesOf("spec", given) ?? new Uint8Array();
  let mask = bytesOf("mask", masks) ?? spec.map(() => 0xff);
  if (mask.length !== spec.length) throw invalid(`the spec is ${spec.length} long, but the mask ${mask.length}`);

  const isText = isHex(given.pattern) && isHex(masks.pattern);
  const packet = isText && isAlone && offset === 0 && spec.length >= 2 * FLOW_ITEMS.eth.length;
  if (packet) [spec, mask] = [given.pattern, masks.pattern].map((text) => parseRawPattern("pattern_hex", text));
  else spec = spec.map((byte, at) => byte & mask[at]);
  return { type: "raw", spec, mask, last: undefined, fields: [], ranges: [], raw: { packet, offset, relative } };
}
