import { printable } from "@burstline/config/internal";

/** Deeper than any display looks. */
const MAX_DEPTH = 16;

const isPlain = (value: unknown): value is object =>
  Array.isArray(value) || (value instanceof Object && Object.getPrototypeOf(value) === Object.prototype);

/**
 * A command's data with every name and key fit to stay on its line, so that no display has to see to that. What needs no
 * change is not copied. Data that is all one string has been laid out already.
 */
export function printableData<Data>(data: Data): Data {
  const seen = new Map<object, object>();
  const clean = (value: unknown, depth: number): unknown => {
    if (typeof value === "string") return printable(value);
    if (!isPlain(value) || depth === MAX_DEPTH) return value;
    if (!seen.has(value)) seen.set(value, value).set(value, cleanInside(value, depth + 1));
    return seen.get(value);
  };
  const cleanInside = (value: object, depth: number): object => {
    if (Array.isArray(value)) {
      const items = value.map((item) => clean(item, depth));
      return items.every((item, at) => item === value[at]) ? value : items;
    }
    const before = Object.entries(value);
    const after = before.map(([key, inner]) => [printable(key), clean(inner, depth)]);
    const isSame = after.every(([key, inner], at) => key === before[at][0] && inner === before[at][1]);
    return isSame ? value : Object.fromEntries(after);
  };
  return typeof data === "string" ? data : (clean(data, 0) as Data);
}
