import { parseKvargs } from "./kvargs.ts";
import { collectValues, formatDefault, type Parameter, type ValuesOf } from "./parameter.ts";

interface ArgDescription {
  readonly key: string;
  readonly expects: string;
  /** As a user would type it. */
  readonly default: string | undefined;
  readonly help: string;
}

export interface Args<Values> {
  readonly keys: readonly string[];
  parse(text: string): Values;
  /** One row for each argument, for help and reference pages. */
  describe(): ArgDescription[];
}

export type ArgsOf<Declared> = Declared extends Args<infer Values> ? Values : never;

/** Declares the `key=value,...` arguments of a driver or a stage. */
export function defineArgs<Table extends Record<string, Parameter>>(table: Table): Args<ValuesOf<Table>> {
  const keys = Object.keys(table);
  return {
    keys,
    parse(text) {
      const { pairs } = parseKvargs(text, { validKeys: keys });
      const occurrences = pairs.map(({ key, value }) => ({ key, label: key, text: value }));
      return collectValues(table, occurrences, (key) => key) as ValuesOf<Table>;
    },
    describe: () =>
      Object.entries(table).map(([key, parameter]) => ({
        key,
        expects: parameter.expects,
        default: formatDefault(parameter),
        help: parameter.settings.help ?? "",
      })),
  };
}
