import type { MacAddress } from "../addresses/mac.ts";
import { checkKey, parseKvargs } from "./kvargs.ts";
import {
  checkHeld,
  formatDefault,
  type Parameter,
  parseOccurrences,
  refuseValue,
  type ValuesOf,
  withDefaults,
} from "./parameter.ts";

interface ArgDescription {
  readonly key: string;
  readonly expects: string;
  /** As a user would type it. */
  readonly default: string | undefined;
  readonly help: string;
  readonly required?: boolean;
}

/** The `key=value` arguments that a stage, a pipeline or a driver takes. `defineArgs` makes one. */
export interface Args<Values> {
  readonly keys: readonly string[];
  parse(text: string): Values;
  /** One row for each argument, for help and reference pages. */
  describe(): ArgDescription[];
}

/** The type of the values that some `Args` give: `ArgsOf<typeof myArgs>`. */
export type ArgsOf<Declared> = Declared extends Args<infer Values> ? Values : never;

type Given<T> = T extends MacAddress ? string : T extends readonly (infer Item)[] ? readonly Given<Item>[] : T;

/** Arguments as a program gives them. What is left out, or is undefined, gets its default. */
export type GivenArgs<Values> = { readonly [Key in keyof Values]?: Given<Values[Key]> | undefined };

/** What `defineArgs` makes. */
export interface DeclaredArgs<Values> extends Args<Values> {
  /** As `parse`, from objects of values as well as from text. Where two sources have a key, the later counts. */
  from(...sources: (string | GivenArgs<Values>)[]): Values;
}

/** Declares the `key=value,...` arguments of a driver or a stage. */
export function defineArgs<Table extends Record<string, Parameter>>(table: Table): DeclaredArgs<ValuesOf<Table>> {
  const keys = Object.keys(table);
  const readText = (text: string): [string, unknown][] => {
    const { pairs } = parseKvargs(text, { validKeys: keys });
    return parseOccurrences(
      table,
      pairs.map(({ key, value }) => ({ key, label: key, text: value })),
    );
  };
  const readObject = (values: unknown): [string, unknown][] => {
    if (Object.prototype.toString.call(values) !== "[object Object]")
      refuseValue(values, "key=value text or a plain object of arguments");
    const entries = Object.entries(values as object);
    for (const [key] of entries) checkKey(key, keys);
    return entries.flatMap(([key, held]) => (held === undefined ? [] : [[key, checkHeld(table[key], key, held)]]));
  };
  const from = (...sources: unknown[]): ValuesOf<Table> => {
    const given = sources.flatMap((source) => (typeof source === "string" ? readText(source) : readObject(source)));
    return withDefaults(table, new Map(given), (key) => key) as ValuesOf<Table>;
  };
  return {
    keys,
    from,
    parse: (text) => from(text),
    describe: () =>
      Object.entries(table).map(([key, parameter]) => ({
        key,
        expects: parameter.expects,
        default: formatDefault(parameter),
        help: parameter.settings.help ?? "",
        ...(parameter.settings.required && { required: true }),
      })),
  };
}
