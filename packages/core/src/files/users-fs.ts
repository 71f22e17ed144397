// A user's code reads its settings with readFileSync more often than with readLines, and must block no more for that.
import fs from "node:fs";
import { readEarlier } from "./text-file.ts";

const original = fs.readFileSync;

const readFileSync = ((path, options) => {
  const chunks = typeof path === "string" ? readEarlier(path) : undefined;
  if (!chunks) return original(path, options);
  const encoding = typeof options === "string" ? options : options?.encoding;
  return encoding ? Buffer.concat(chunks).toString(encoding) : Buffer.concat(chunks);
}) as typeof fs.readFileSync;

/** What a compiled file gets for a module that it imports. Node's own node:fs stays as it is. */
export function asUsersSee(url: string, exports: Record<string, unknown>): Record<string, unknown> {
  if (url !== "node:fs" && url !== "fs") return exports;
  const get = (target: object, key: PropertyKey): unknown => {
    const value = Reflect.get(target, key);
    return value === original ? readFileSync : value;
  };
  return { ...exports, readFileSync: get(exports, "readFileSync"), default: new Proxy(fs, { get }) };
}
