import { collectValues, type Parameter, type ValuesOf } from "../arguments/parameter.ts";
import { Complaints, type OtherSide } from "./complaints.ts";
import { formatHelp } from "./help.ts";
import { OptionNames } from "./names.ts";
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
  /** @internal */
  readonly names: OptionNames;
  /** @internal As `parse`, and it tells an unknown option from one that is only on the wrong side of `--`. */
  parseBeside(other: OtherSide | undefined, argv: readonly string[]): ParsedOptions<Values>;
  /** @internal The key of each option as it was given, for options whose place matters. */
  keysIn(argv: readonly string[]): string[];
}

/** Declares a command line. `advice` is a sentence that follows a complaint about an unknown or stray word, if nothing explains it. */
export function defineOptions<Table extends OptionTable>(
  table: Table,
  { advice = "" }: { readonly advice?: string } = {},
): Options<ValuesOf<Table>> {
  const names = new OptionNames(table);
  const parameters: Record<string, Parameter> = Object.fromEntries(
    Object.entries(table).flatMap(([key, option]) => ("ignored" in option ? [] : [[key, option]])),
  );
  function parseBeside(other: OtherSide | undefined, argv: readonly string[]): ParsedOptions<ValuesOf<Table>> {
    const { occurrences, rest } = new OptionScanner(names, new Complaints(names, advice, other)).scan(argv);
    const values = collectValues(parameters, occurrences, spell) as ValuesOf<Table>;
    const ignored = occurrences.filter(({ key }) => "ignored" in table[key]).map(({ label }) => label);
    return { values, ignored: [...new Set(ignored)], rest };
  }
  const keysIn = (argv: readonly string[]): string[] =>
    new OptionScanner(names, new Complaints(names, advice, undefined)).scan(argv).occurrences.map(({ key }) => key);
  return { names, keysIn, parseBeside, parse: (argv) => parseBeside(undefined, argv), help: () => formatHelp(table) };
}
