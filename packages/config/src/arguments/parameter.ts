import { invalid, quote, within } from "../errors.ts";

/** Turns one piece of text into a value, or throws a BurstlineError that quotes the text. */
export interface ValueType<T> {
  parse(text: string): T;
  /** What it takes, to follow "is not": "an integer from 14 to 65535". */
  readonly expects: string;
  /** The same as `parse`, for a value that a program gives. Without it, a string is parsed and all else is taken. */
  check?(value: unknown): unknown;
}

const MAX_SHOWN_ITEMS = 8;

function show(value: unknown, nested = false): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (!Array.isArray(value)) return "an object";
  if (nested || value.length > MAX_SHOWN_ITEMS) return "a list";
  return `[${value.map((item) => show(item, true)).join(", ")}]`;
}

export function refuseValue(value: unknown, expects: string): never {
  throw invalid(`${typeof value === "string" ? "the text " : ""}${show(value)} is not ${expects}`);
}

export function checkValue<T>(type: ValueType<T>, value: unknown): T {
  if (type.check) return type.check(value) as T;
  return typeof value === "string" ? type.parse(value) : (value as T);
}

export interface Settings<T> {
  readonly help?: string;
  readonly default?: T;
  readonly required?: boolean;
  /** Keep every value given, in order. Otherwise the last one wins. */
  readonly repeat?: boolean;
  /** On a command line: the option's one-letter name. */
  readonly short?: string;
  /** On a command line: old names, left out of the help. */
  readonly aliases?: readonly string[];
  /** On a command line: what the help calls the value. */
  readonly placeholder?: string;
}

/** A value type as a row of a table. Each occurrence parses to a `T`, and the table's result holds a `Held`. */
export interface Parameter<T = unknown, Held = unknown> extends ValueType<T> {
  readonly settings: Settings<T>;
  readonly takesValue: boolean | "optional";
  /** What the name stands for when it comes without a value. */
  readonly bare?: T;
  readonly "~held"?: { readonly type: Held };
}

export type ValuesOf<Table> = {
  -readonly [Key in keyof Table as Table[Key] extends Parameter ? Key : never]: Table[Key] extends Parameter<
    unknown,
    infer Held
  >
    ? Held
    : never;
};

/** One mention of a parameter. `label` is how an error names it. */
export interface Occurrence {
  readonly key: string;
  readonly label: string;
  readonly text: string | undefined;
}

function parseOccurrence(parameter: Parameter, { label, text }: Occurrence): unknown {
  if (text === undefined && parameter.bare !== undefined) return parameter.bare;
  if (!text) throw invalid(`${label} needs a value: ${parameter.expects}`);
  return within(label, () => parameter.parse(text));
}

/** Checks what a program gives for a parameter: its value, or the list of them if it repeats. */
export function checkHeld(parameter: Parameter, label: string, held: unknown): unknown {
  const { repeat, required, default: fallback } = parameter.settings;
  // A default may lie outside the range, to mean "none", and a table's own result must be good to give again.
  const check = (value: unknown): unknown =>
    value !== undefined && value === fallback && !Array.isArray(value) ? value : checkValue(parameter, value);
  return within(label, () => {
    if (!repeat) return check(held);
    if (Array.isArray(held) && !(required && held.length === 0)) return Array.from(held, check);
    return refuseValue(held, `a list of ${required ? "one or more " : ""}values, each ${parameter.expects}`);
  });
}

/** The value of each parameter that occurs. */
export function parseOccurrences(
  table: Readonly<Record<string, Parameter>>,
  occurrences: readonly Occurrence[],
): [key: string, held: unknown][] {
  return Object.entries(table).flatMap(([key, parameter]): [string, unknown][] => {
    const given = occurrences.filter((each) => each.key === key).map((each) => parseOccurrence(parameter, each));
    return given.length === 0 ? [] : [[key, parameter.settings.repeat ? given : given.at(-1)]];
  });
}

/** Parses each occurrence, and fills in what was left out. `labelOf` names a parameter that never occurred. */
export function collectValues(
  table: Readonly<Record<string, Parameter>>,
  occurrences: readonly Occurrence[],
  labelOf: (key: string) => string,
): Record<string, unknown> {
  return withDefaults(table, new Map(parseOccurrences(table, occurrences)), labelOf);
}

export function withDefaults(
  table: Readonly<Record<string, Parameter>>,
  given: ReadonlyMap<string, unknown>,
  labelOf: (key: string) => string,
): Record<string, unknown> {
  const entries = Object.entries(table).map(([key, parameter]) => {
    const { required, repeat, default: fallback } = parameter.settings;
    if (given.has(key)) return [key, given.get(key)];
    if (required) throw invalid(`${labelOf(key)} is required: ${parameter.expects}`);
    // A copy, so that a caller who changes its list does not change the default.
    const value = Array.isArray(fallback) ? [...fallback] : fallback;
    if (!repeat) return [key, value];
    return [key, value === undefined ? [] : [value]];
  });
  return Object.fromEntries(entries);
}

/** The default as a user would type it. */
export function formatDefault({ settings: { default: value } }: Parameter): string | undefined {
  if (Array.isArray(value)) return `[${value.join(",")}]`;
  if (typeof value === "boolean") return value ? "1" : "0";
  // An object has no spelling that we could know.
  return value === undefined || typeof value === "object" ? undefined : String(value);
}
