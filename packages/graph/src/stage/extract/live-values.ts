// What a function's variables hold on this thread, and which of it another thread can have.
import type { Runtime } from "node:inspector";
import { types } from "node:util";
import { arena } from "@burstline/core";

/** The global through which the inspector and this module hand objects to each other. */
const HATCH = "burstline.closure";

/** The variables that a function closes over, scope by scope. Only the inspector can tell, and a Node may lack it. */
export async function closureOf(fn: unknown): Promise<Record<string, unknown>[]> {
  if (!process.features.inspector) return [];
  const session = new (await import("node:inspector")).Session();
  const hatch = { fn, scopes: [] };
  // Within one thread, the inspector answers at once.
  const ask = <T>(method: string, parameters: object): T => {
    let answer: unknown;
    session.post(method, parameters, (_, result) => {
      answer = result;
    });
    return (answer ?? {}) as T;
  };
  const membersOf = (object: Runtime.RemoteObject | undefined): Partial<Runtime.GetPropertiesReturnType> =>
    ask("Runtime.getProperties", { objectId: object?.objectId, ownProperties: true });
  session.connect();
  Reflect.set(globalThis, HATCH, hatch);
  try {
    const { result } = ask<Runtime.EvaluateReturnType>("Runtime.evaluate", { expression: `globalThis["${HATCH}"].fn` });
    const list = membersOf(result).internalProperties?.find(({ name }) => name === "[[Scopes]]");
    const functionDeclaration = `function () { globalThis["${HATCH}"].scopes.push(this.object); }`;
    for (const { value: scope } of membersOf(list?.value).result ?? [])
      if (scope?.objectId && scope.description !== "Global")
        ask("Runtime.callFunctionOn", { objectId: scope.objectId, functionDeclaration });
    return hatch.scopes;
  } finally {
    Reflect.deleteProperty(globalThis, HATCH);
    session.disconnect();
  }
}

const isRecord = (value: object): boolean => [Object.prototype, null].includes(Object.getPrototypeOf(value));

const COPIED_CLASSES: unknown[] = [Array, Map, Set, Date, RegExp, ArrayBuffer];

/** Whether a copy of it is as good as the original: it has no function, no shared memory and no class of a user's. */
export function isPlainData(value: unknown, seen = new Set<unknown>()): boolean {
  if (typeof value === "function" || typeof value === "symbol" || types.isProxy(value)) return false;
  if (typeof value !== "object" || value === null || seen.has(value)) return true;
  seen.add(value);
  if (ArrayBuffer.isView(value)) return !types.isSharedArrayBuffer(value.buffer);
  if (!isRecord(value) && !COPIED_CLASSES.includes(value.constructor)) return false;
  if (value instanceof Map || value instanceof Set) return [...value].every((entry) => isPlainData(entry, seen));
  return Reflect.ownKeys(value).every((key) => {
    const member = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
    return typeof key === "string" && "value" in member && isPlainData(member.value, seen);
  });
}

/** It is the same memory on every thread. */
export const isArena = (value: unknown): boolean =>
  value === arena || (ArrayBuffer.isView(value) && value.buffer === arena.u8.buffer);

/** Whether a second one, made by the same code, will do: it is code, a view of the arena, or a record of such and of data. */
export function isCode(value: unknown, seen = new Set<unknown>()): boolean {
  if (typeof value === "function" || seen.has(value) || isArena(value) || isPlainData(value)) return true;
  if (typeof value !== "object" || !isRecord(value as object)) return false;
  seen.add(value);
  return Object.values(Object.getOwnPropertyDescriptors(value)).every((member) => isCode(member.value, seen));
}
