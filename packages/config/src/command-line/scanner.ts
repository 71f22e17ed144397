import type { Occurrence } from "../arguments/parameter.ts";
import { BurstlineError, checkLength, invalid, quote } from "../errors.ts";
import { closest } from "../suggest.ts";
import { plainDashes, withoutCurlyQuotes } from "../typography.ts";
import { type OptionTable, spell } from "./option.ts";

const MAX_WORDS = 16384;

/** A name found in a word, and the value that the same word gave it. */
interface Mention {
  readonly name: string;
  readonly attached: string | undefined;
}

/** A typographic dash may have been one hyphen or two, so alone it counts as `--`. */
function isSeparator(word: string): boolean {
  const plain = plainDashes(word);
  return plain === "--" || (plain === "-" && word !== "-");
}

/** Finds the options in a command line, by the rules of getopt_long_only. */
export class OptionScanner {
  private readonly table: OptionTable;
  private readonly advice: string;
  private readonly keyOfName = new Map<string, string>();
  private readonly longNames: string[];

  constructor(table: OptionTable, advice: string) {
    this.table = table;
    this.advice = advice;
    for (const [key, { settings }] of Object.entries(table)) {
      for (const name of new Set([key, settings.short ?? key, ...(settings.aliases ?? [])])) {
        if (this.keyOfName.has(name)) throw new Error(`${spell(name)} is declared twice`);
        this.keyOfName.set(name, key);
      }
    }
    this.longNames = [...this.keyOfName.keys()].filter((name) => name.length > 1);
  }

  scan(argv: readonly string[]): { occurrences: Occurrence[]; rest: string[] } {
    if (argv.length > MAX_WORDS) throw new BurstlineError("E2BIG", `the command line has over ${MAX_WORDS} words`);
    const separator = argv.findIndex(isSeparator);
    const words = separator < 0 ? argv : argv.slice(0, separator);
    const occurrences: Occurrence[] = [];
    for (let i = 0; i < words.length; i++) {
      for (const { name, attached } of this.mentionsIn(words[i])) {
        const text = attached ?? (this.takesNextWord(name, words[i + 1]) ? words[++i] : undefined);
        occurrences.push(this.occurrence(name, text));
      }
    }
    return { occurrences, rest: argv.slice(words.length + 1) };
  }

  private keyOf(name: string): string {
    return this.keyOfName.get(name) as string;
  }

  private takesValue(name: string): boolean | "optional" {
    return this.table[this.keyOf(name)].takesValue;
  }

  private takesNextWord(name: string, next: string | undefined): boolean {
    if (next === undefined) return false;
    const takesValue = this.takesValue(name);
    // No word stands on its own, so one that is not an option can only be the optional value.
    return takesValue === "optional" ? !plainDashes(next).startsWith("-") : takesValue;
  }

  private occurrence(name: string, text: string | undefined): Occurrence {
    const label = spell(name);
    const takesValue = this.takesValue(name);
    if (takesValue === true && text === undefined) throw this.misuse(`${label} needs a value`);
    if (takesValue === false && text !== undefined) throw invalid(`${label} takes no value, but got ${quote(text)}`);
    return { key: this.keyOf(name), label, text: text && withoutCurlyQuotes(text) };
  }

  private mentionsIn(word: string): Mention[] {
    checkLength(word);
    const parts = /^(--?)([^=]+)(=)?/.exec(plainDashes(word));
    if (!parts) throw this.misuse(`unexpected word ${quote(word)}`);
    const [head, dashes, typed, equals] = parts;
    const name = this.keyOfName.has(typed) ? typed : this.complete(typed, dashes);
    if (name !== undefined) return [{ name, attached: equals && word.slice(head.length) }];
    // Read as a short option and its value, a mistaken -nb-cores=2 would pass for -n with "b-cores=2".
    const looksLong = /^[a-z]{2,}(-[a-z]+)*$/.test(typed) && (equals !== undefined || typed.includes("-"));
    const cluster = dashes === "-" && !looksLong ? this.cluster(word.slice(1)) : undefined;
    if (cluster) return cluster;
    const meant = typed.length > 1 ? closest(typed, this.longNames) : undefined;
    throw this.misuse(`unknown option ${quote(dashes + typed)}${meant ? `; did you mean "--${meant}"?` : ""}`);
  }

  /** The long name that `prefix` abbreviates. */
  private complete(prefix: string, dashes: string): string | undefined {
    if (dashes === "-" && prefix.length === 1) return undefined;
    const names = this.longNames.filter((name) => name.startsWith(prefix));
    if (new Set(names.map((name) => this.keyOf(name))).size <= 1) return names[0];
    throw this.misuse(`option ${quote(dashes + prefix)} is ambiguous: ${names.map(spell).join(", ")}`);
  }

  /** Short options run together. The first that takes a value takes the rest of the word. */
  private cluster(letters: string): Mention[] | undefined {
    const mentions: Mention[] = [];
    for (let i = 0; i < letters.length; i++) {
      const name = letters[i];
      if (!this.keyOfName.has(name)) return undefined;
      if (this.takesValue(name)) return [...mentions, { name, attached: letters.slice(i + 1) || undefined }];
      mentions.push({ name, attached: undefined });
    }
    return mentions;
  }

  private misuse(message: string): BurstlineError {
    if (this.advice === "") return invalid(message);
    return invalid(`${message}${message.endsWith("?") ? "" : "."} ${this.advice}`);
  }
}
