import { printable } from "@burstline/config/internal";

/** Deeper than any display looks. */
const MAX_DEPTH = 16;
const ORDINARY = { enumerable: true, writable: true, configurable: true };

/**
 * A copy of a command's data in which every name and key stays on its line, so that no display has to see to that.
 * Data that is all one string has been laid out already.
 */
export function printableData<Data>(data: Data): Data {
  const copies = new Map<object, object>();
  const copy = (value: unknown, depth: number): unknown => {
    if (typeof value === "string") return printable(value);
    if (!(value instanceof Object) || depth === MAX_DEPTH) return value;
    if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return value;
    if (copies.has(value)) return copies.get(value);
    const result = Array.isArray(value) ? [] : {};
    copies.set(value, result);
    // Not by assignment, which would lose a key called __proto__.
    for (const [key, inner] of Object.entries(value))
      Object.defineProperty(result, printable(key), { value: copy(inner, depth + 1), ...ORDINARY });
    return result;
  };
  return typeof data === "string" ? data : (copy(data, 0) as Data);
}
