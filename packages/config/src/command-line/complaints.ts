// What is said of a slip on a command line. A hint is given only where the slip points to it.
import { type BurstlineError, invalid, quote } from "../errors.ts";
import { closest, didYouMean } from "../suggest.ts";
import type { OptionNames } from "./names.ts";
import { spell } from "./option.ts";

/** The options on the other side of `--`. */
export interface OtherSide {
  readonly names: OptionNames;
  /** Such as `an EAL option`. */
  readonly kind: string;
  /** Such as `before "--"`. */
  readonly place: string;
}

/** The option in front of a stray word, with the value that it was given. */
export interface Previous {
  readonly name: string;
  readonly text: string | undefined;
}

export class Complaints {
  private readonly own: OptionNames;
  private readonly advice: string;
  private readonly other: OtherSide | undefined;

  /** `advice` serves where the other side's options are not known, and nothing else explains a word. */
  constructor(own: OptionNames, advice: string, other?: OtherSide) {
    this.own = own;
    this.advice = other ? "" : advice;
    this.other = other;
  }

  /** Undefined unless this is the name of an option on the other side. */
  misplaced(name: string): BurstlineError | undefined {
    const { other } = this;
    return other?.names.has(name) ? invalid(`${spell(name)} is ${other.kind}, so it goes ${other.place}`) : undefined;
  }

  unknown(dashes: string, typed: string): BurstlineError {
    const message = `unknown option ${quote(dashes + typed)}`;
    const hint = typed.length > 1 ? this.hintFor(typed) : "";
    if (hint) return invalid(message + hint);
    return (dashes === "-" && this.misplacedShortOptions(typed)) || this.advised(message);
  }

  ambiguous(word: string, names: readonly string[]): BurstlineError {
    const message = `option ${quote(word)} is ambiguous: ${names.map(spell).join(", ")}`;
    // One letter is seldom an abbreviation.
    return /^-+.$/.test(word) ? this.advised(message) : invalid(message);
  }

  lacksValue(name: string): BurstlineError {
    const message = `${spell(name)} needs a value`;
    if (this.isFlagThere(name)) return invalid(`${message}. Without one it is ${this.whereItBelongs()}`);
    return name.length === 1 ? this.advised(message) : invalid(message);
  }

  /** True if the other side has an option of this name that takes no value. */
  isFlagThere(name: string): boolean {
    return this.other?.names.takesValue(name) === false;
  }

  stray(word: string, previous: Previous | undefined): BurstlineError {
    const message = `unexpected word ${quote(word)}`;
    const text = previous?.text;
    if (previous && text !== undefined && (/^$|[,=]$/.test(text) || /^[,=]/.test(word)))
      return invalid(`${message}: a space has ended the value of ${spell(previous.name)}`);
    const isFlag = previous !== undefined && this.own.takesValue(previous.name) === false;
    if (isFlag && this.other?.names.takesValue(previous.name) === true)
      return invalid(`${message}. With a value, ${spell(previous.name)} is ${this.whereItBelongs()}`);
    const [name] = word.split("=", 1);
    if (this.own.has(name) || this.other?.names.has(name)) return invalid(message + this.hintAt([name]));
    return this.advised(isFlag ? `${message}: ${spell(previous.name)} takes no value` : message);
  }

  private hintFor(typed: string): string {
    return this.hintAt(closest(typed, new Set([...this.own.long, ...(this.other?.names.long ?? [])])));
  }

  private hintAt(names: readonly string[]): string {
    const here = names.filter((name) => this.own.has(name));
    if (here.length > 0 || names.length === 0) return didYouMean(here.map(spell));
    return `${didYouMean(names.map(spell))} That is ${this.whereItBelongs()}`;
  }

  /** Flags that are run together, as in `-ia`, or an option with its number, as in `-n4`. */
  private misplacedShortOptions(typed: string): BurstlineError | undefined {
    const hasNumber = this.other?.names.takesValue(typed[0]) === true && /^.\d/.test(typed);
    const areFlags = [...typed].every((letter) => this.isFlagThere(letter));
    return hasNumber || areFlags ? this.misplaced(typed[0]) : undefined;
  }

  private whereItBelongs(): string {
    return `${this.other?.kind}, and goes ${this.other?.place}`;
  }

  private advised(message: string): BurstlineError {
    return invalid(this.advice === "" ? message : `${message}. ${this.advice}`);
  }
}
