import { collectValues, type Parameter, type ValuesOf } from "../arguments/parameter.ts";
import { formatHelp } from "./help.ts";
import { type OptionTable, spell } from "./option.ts";
import { OptionScanner } from "./scanner.ts";

interface ParsedOptions<Values> {
  readonly values: Values;
  /** The options given that have no effect, each once: "-n", "--socket-mem". */
  readonly ignored: string[];
  /** The words after `--`. */
  readonly rest: string[];
}

export interface Options<Values> {
  parse(argv: readonly string[]): ParsedOptions<Values>;
  help(): string;
}

/** Declares a command line. `advice` is a sentence that follows each complaint about an unknown or stray word. */
export function defineOptions<Table extends OptionTable>(
  table: Table,
  { advice = "" }: { readonly advice?: string } = {},
): Options<ValuesOf<Table>> {
  const scanner = new OptionScanner(table, advice);
  const parameters: Record<string, Parameter> = Object.fromEntries(
    Object.entries(table).flatMap(([key, option]) => ("ignored" in option ? [] : [[key, option]])),
  );
  return {
    parse(argv) {
      const { occurrences, rest } = scanner.scan(argv);
      const values = collectValues(parameters, occurrences, spell) as ValuesOf<Table>;
      const ignored = occurrences.filter(({ key }) => "ignored" in table[key]).map(({ label }) => label);
      return { values, ignored: [...new Set(ignored)], rest };
    },
    help: () => formatHelp(table),
  };
}
