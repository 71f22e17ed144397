import { MAC_EXPECTS, type MacAddress, parseMac } from "../addresses/mac.ts";
import { checkLength, isNot } from "../errors.ts";
import { suggest } from "../suggest.ts";
import { closingIndex, splitOutsideBrackets } from "./brackets.ts";
import { checkValue, type Parameter, refuseValue, type Settings, type ValueType } from "./parameter.ts";

// Each maker has three signatures, because its settings decide whether a table holds T[], T or T | undefined.
type Repeated<T> = Settings<T> & { readonly repeat: true };
type Present<T> = Settings<T> & ({ readonly default: T } | { readonly required: true });

interface Maker<T, Own = unknown> {
  (options: Own & Repeated<T>): Parameter<T, T[]>;
  (options: Own & Present<T>): Parameter<T, T>;
  (options?: Own & Settings<T>): Parameter<T, T | undefined>;
}

interface Range {
  readonly min?: number;
  readonly max?: number;
}

interface Choices<T> {
  readonly values: readonly T[];
}

interface Items<T> {
  readonly of: ValueType<T>;
}

interface Reader<T> {
  readonly expects: string;
  /** Refuses text by returning undefined, or by throwing a BurstlineError that says more. */
  parse(text: string): T | undefined;
  /**
   * Whether a value that a program gives, in place of text, is of the type and in its range. Without this, a string is
   * parsed and any other value is taken as it is.
   */
  accepts?(value: unknown): boolean;
}

const isString = (value: unknown): value is string => typeof value === "string";

function define<T>(settings: Settings<T>, reader: Reader<T>): Parameter<T, never> {
  const parse = (text: string): T => {
    checkLength(text);
    const value = reader.parse(text);
    if (value === undefined) throw isNot(text, reader.expects);
    return value;
  };
  const { expects, accepts } = reader;
  const check = (value: unknown): T => (accepts?.(value) ? (value as T) : refuseValue(value, expects));
  return { parse, expects, settings, takesValue: true, ...(accepts && { check }) };
}

/** For a type whose values are strings, which `parse` checks and puts in their usual spelling. */
function defineSpelt<T>(settings: Settings<T>, reader: Reader<T>): Parameter<T, never> {
  const type = define(settings, reader);
  return { ...type, check: (value) => (isString(value) ? type.parse(value) : refuseValue(value, type.expects)) };
}

/** A whole number, in decimal or with `0x`. */
export const uint: Maker<number, Range> = (options: Range & Settings<number> = {}) => {
  const { min = 0, max = Number.MAX_SAFE_INTEGER } = options;
  return define(options, {
    expects: options.max === undefined ? `an integer of ${min} or more` : `an integer from ${min} to ${max}`,
    parse(text) {
      const value = /^(\d+|0x[\da-f]+)$/i.test(text.trim()) ? Number(text) : Number.NaN;
      return value >= min && value <= max ? value : undefined;
    },
    accepts: (value) => typeof value === "number" && Number.isInteger(value) && value >= min && value <= max,
  });
};

function readBoolean(text: string): boolean | undefined {
  if (/^(1|on|yes|y|true)$/i.test(text.trim())) return true;
  return /^(0|off|no|n|false)$/i.test(text.trim()) ? false : undefined;
}

/** 1 or 0, on or off, yes or no, y or n, true or false. The name alone means true. */
export const bool: Maker<boolean> = (options: Settings<boolean> = {}) => ({
  ...define(options, { expects: "a boolean (1 or 0, on or off, yes or no)", parse: readBoolean }),
  check: (value) => (typeof value === "boolean" ? value : refuseValue(value, "true or false")),
  takesValue: "optional",
  bare: true,
});

/** An argument that is any text. */
export const text: Maker<string> = (options: Settings<string> = {}) =>
  defineSpelt(options, { expects: "text", parse: (value) => value });

/** An argument that is a MAC address. */
export const mac: Maker<MacAddress> = (options: Settings<MacAddress> = {}) =>
  defineSpelt(options, { expects: MAC_EXPECTS, parse: parseMac });

/** One of some words, in any letter case. The value is the word as it was declared. */
export function oneOf<const T extends string>(options: Choices<T> & Repeated<NoInfer<T>>): Parameter<T, T[]>;
export function oneOf<const T extends string>(options: Choices<T> & Present<NoInfer<T>>): Parameter<T, T>;
export function oneOf<const T extends string>(options: Choices<T> & Settings<NoInfer<T>>): Parameter<T, T | undefined>;
export function oneOf(options: Choices<string> & Settings<string>): Parameter<string> {
  const { values } = options;
  const expects = `one of ${values.join(", ")}`;
  return defineSpelt(options, {
    expects,
    parse(text) {
      const word = text.trim().toLowerCase();
      const value = values.find((each) => each.toLowerCase() === word);
      if (value === undefined) throw isNot(text, expects + suggest(word, values));
      return value;
    },
  });
}

/** `[a,b]`, or `a,b` where a comma does not already end the value. */
export function list<T>(options: Items<T> & Repeated<NoInfer<T>[]>): Parameter<T[], T[][]>;
export function list<T>(options: Items<T> & Present<NoInfer<T>[]>): Parameter<T[], T[]>;
export function list<T>(options: Items<T> & Settings<NoInfer<T>[]>): Parameter<T[], T[] | undefined>;
export function list<T>(options: Items<T> & Settings<T[]>): Parameter<T[]> {
  const type = define(options, {
    expects: `a list, each item ${options.of.expects}`,
    parse(text) {
      const trimmed = text.trim();
      const bracketed = trimmed.startsWith("[") && closingIndex(trimmed, 0) === trimmed.length - 1;
      const items = bracketed ? trimmed.slice(1, -1).trim() : trimmed;
      return items === "" ? [] : splitOutsideBrackets(items, ",").map((item) => options.of.parse(item.trim()));
    },
  });
  const check = (value: unknown): T[] =>
    Array.isArray(value) ? Array.from(value, (item) => checkValue(options.of, item)) : refuseValue(value, type.expects);
  return { ...type, check };
}

/** Any other type. Its values should be plain data, so that they can be sent to a worker. */
export function custom<T>(options: Reader<T> & Repeated<NoInfer<T>>): Parameter<T, T[]>;
export function custom<T>(options: Reader<T> & Present<NoInfer<T>>): Parameter<T, T>;
export function custom<T>(options: Reader<T> & Settings<NoInfer<T>>): Parameter<T, T | undefined>;
export function custom<T>(options: Reader<T> & Settings<T>): Parameter<T> {
  return define(options, options);
}
