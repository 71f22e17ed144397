import type { Occurrence } from "../arguments/parameter.ts";
import { BurstlineError, checkLength, invalid, quote } from "../errors.ts";
import { plainDashes, withoutCurlyQuotes } from "../typography.ts";
import type { Complaints, Previous } from "./complaints.ts";
import type { OptionNames } from "./names.ts";
import { spell } from "./option.ts";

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
  private readonly names: OptionNames;
  private readonly complaints: Complaints;

  constructor(names: OptionNames, complaints: Complaints) {
    this.names = names;
    this.complaints = complaints;
  }

  scan(argv: readonly string[]): { occurrences: Occurrence[]; rest: string[] } {
    if (argv.length > MAX_WORDS) throw new BurstlineError("E2BIG", `the command line has over ${MAX_WORDS} words`);
    const separator = argv.findIndex(isSeparator);
    const words = separator < 0 ? argv : argv.slice(0, separator);
    const occurrences: Occurrence[] = [];
    let previous: Previous | undefined;
    for (let i = 0; i < words.length; i++) {
      for (const { name, attached } of this.mentionsIn(words[i], previous)) {
        const text = attached ?? (this.takesNextWord(name, words[i + 1]) ? words[++i] : undefined);
        occurrences.push(this.occurrence(name, text));
        previous = { name, text };
      }
    }
    return { occurrences, rest: argv.slice(words.length + 1) };
  }

  private takesNextWord(name: string, next: string | undefined): boolean {
    if (next === undefined) return false;
    const takesValue = this.names.takesValue(name);
    // No word stands on its own, so one that is not an option can only be the optional value.
    const mayLackValue = takesValue === "optional" || this.complaints.isFlagThere(name);
    return takesValue !== false && !(mayLackValue && plainDashes(next).startsWith("-"));
  }

  private occurrence(name: string, text: string | undefined): Occurrence {
    const label = spell(name);
    const takesValue = this.names.takesValue(name);
    if (takesValue === true && text === undefined) throw this.complaints.lacksValue(name);
    if (takesValue === false && text !== undefined) throw invalid(`${label} takes no value, but got ${quote(text)}`);
    return { key: this.names.keyOf(name), label, text: text && withoutCurlyQuotes(text) };
  }

  private mentionsIn(word: string, previous: Previous | undefined): Mention[] {
    checkLength(word);
    const parts = /^(--?)([^=]+)(=)?/.exec(plainDashes(word));
    if (!parts) throw this.complaints.stray(word, previous);
    const [head, dashes, typed, equals] = parts;
    const name = this.names.has(typed) ? typed : this.complete(typed, dashes);
    if (name !== undefined) return [{ name, attached: equals && word.slice(head.length) }];
    const misplaced = this.complaints.misplaced(typed);
    if (misplaced) throw misplaced;
    // Read as a short option and its value, a mistaken -nb-cores=2 would pass for -n with "b-cores=2".
    const looksLong = /^[a-z]{2,}(-[a-z]+)*$/.test(typed) && (equals !== undefined || typed.includes("-"));
    const cluster = dashes === "-" && !looksLong ? this.cluster(word.slice(1)) : undefined;
    if (cluster) return cluster;
    throw this.complaints.unknown(dashes, typed);
  }

  /** The long name that `prefix` abbreviates. */
  private complete(prefix: string, dashes: string): string | undefined {
    if (dashes === "-" && prefix.length === 1) return undefined;
    const names = this.names.long.filter((name) => name.startsWith(prefix));
    if (new Set(names.map((name) => this.names.keyOf(name))).size <= 1) return names[0];
    throw this.complaints.misplaced(prefix) ?? this.complaints.ambiguous(dashes + prefix, names);
  }

  /** Short options run together. The first that takes a value takes the rest of the word. */
  private cluster(letters: string): Mention[] | undefined {
    const mentions: Mention[] = [];
    for (let i = 0; i < letters.length; i++) {
      const name = letters[i];
      if (!this.names.has(name)) return undefined;
      if (this.names.takesValue(name)) return [...mentions, { name, attached: letters.slice(i + 1) || undefined }];
      mentions.push({ name, attached: undefined });
    }
    return mentions;
  }
}
