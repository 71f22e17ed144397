// What checking a pattern and checking actions have in common. A program in JavaScript may pass anything.
import { BurstlineError, quote, suggest } from "@burstline/config";
import { FlowError, type FlowFault } from "./flow-error.ts";

export const MAX_PARTS = 32;

export function checkNames(what: string, names: readonly unknown[], known: readonly string[]): void {
  const stranger = names.findIndex((name) => !known.includes(name as string));
  if (stranger < 0) return;
  const name = String(names[stranger]);
  const hint = suggest(name, known) || ".";
  throw new BurstlineError("EINVAL", `unknown ${what} ${quote(name)}${hint} Valid: ${known.join(", ")}`);
}

/** Lays whatever `check` refuses at the door of one part of the rule. */
export function blaming<T>(fault: FlowFault, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof BurstlineError ? new FlowError(error.code, fault, error.message) : error;
  }
}

export function checkEach<Given extends { readonly type: string }, Checked>(
  part: "item" | "action",
  list: readonly Given[],
  known: readonly string[],
  supported: readonly string[],
  check: (given: Given, index: number) => Checked,
): Checked[] {
  const whole = { part: part === "item" ? "pattern" : "actions" } as const;
  if (!Array.isArray(list)) throw new FlowError("EINVAL", whole, `${whole.part} must be an array of ${part}s`);
  if (list.length > MAX_PARTS) throw new FlowError("E2BIG", whole, `a rule has at most ${MAX_PARTS} ${part}s`);
  return Array.from(list, (given: Given, index) =>
    blaming({ part, index, type: known.includes(given?.type) ? given.type : "?" }, () => {
      checkNames(part, [given?.type], known);
      if (supported.includes(given.type)) return check(given, index);
      throw new BurstlineError("ENOTSUP", `this port does not have it. Its ${part}s: ${supported.join(", ")}`);
    }),
  );
}
