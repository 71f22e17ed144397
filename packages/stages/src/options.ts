// A pipeline's file is not type-checked, so the factories check what they are given.
import { BurstlineError, quote, suggest, within } from "@burstline/config";

export function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", problem);
}

function refuseValue(name: string, value: unknown, expected: string): never {
  if (value === undefined) refuse(`${name} is missing: give ${expected}`);
  refuse(`${name} must be ${expected}, not ${typeof value === "string" ? quote(value) : String(value)}`);
}

/** Runs `make` if `options` has only these names, and puts the factory's name before any complaint. */
export function checked<Options extends object, T>(
  factory: string,
  options: Options,
  names: readonly (keyof Options & string)[],
  make: () => T,
): T {
  return within(factory, () => {
    if (typeof options !== "object" || options === null) refuse(`it takes an object: { ${names.join(", ")} }`);
    const unknown = Object.keys(options).find((name) => !(names as readonly string[]).includes(name));
    if (unknown !== undefined)
      refuse(`unknown option ${quote(unknown)}${suggest(unknown, names) || "."} Valid: ${names.join(", ")}`);
    return make();
  });
}

export function integer(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  refuseValue(name, value, `an integer from ${min} to ${max}`);
}

export function between(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === "number" && value >= min && value <= max) return value;
  refuseValue(name, value, `a number from ${min} to ${max}`);
}

export function parsed<T>(name: string, value: unknown, expected: string, parse: (text: string) => T): T {
  return typeof value === "string" ? within(name, () => parse(value)) : refuseValue(name, value, expected);
}

export const edge = (name: string, value: unknown): string =>
  parsed(name, value, "the name of a node or an exit", String);

/** A node's `to`: the first output, and those of the others that lead somewhere. */
export function edges(to: unknown, optional: Record<string, unknown> = {}): Record<string, string> {
  const given = Object.entries(optional).filter(([, target]) => target !== undefined);
  return { out: edge("to", to), ...Object.fromEntries(given.map(([name, target]) => [name, edge(name, target)])) };
}
