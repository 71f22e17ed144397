/** Bytes become hexadecimal text. A bigint becomes decimal text, as readers of JSON would round it. */
export function toJson(data: unknown): string {
  return JSON.stringify(data ?? null, function (this: Record<string, unknown>, key, value) {
    const original = this[key];
    if (original instanceof Uint8Array) return Buffer.from(original).toString("hex");
    if (value instanceof Map) return Object.fromEntries(value);
    if (value instanceof Set) return [...value];
    return typeof value === "bigint" ? String(value) : value;
  });
}
