import { BurstlineError, bool, quote, suggest, within } from "@burstline/config";

/** The line ends where more has to come. Completion is a parse that ends in this. */
export class Unfinished extends BurstlineError {
  readonly choices: readonly string[];

  constructor(expected: string, choices: readonly string[]) {
    super("EINVAL", `the line ends where it needs ${expected}`);
    this.choices = choices;
  }
}

/** As C reads it: decimal, hexadecimal after 0x, and octal after 0. */
export function parseBigInteger(word: string, max: bigint): bigint {
  const digits = /^0[0-7]*$/.test(word) ? `0o${word}` : /^([1-9]\d*|0x[\da-f]+)$/i.test(word) && word;
  if (digits && BigInt(digits) <= max) return BigInt(digits);
  throw new BurstlineError("EINVAL", `${quote(word)} is not an integer from 0 to ${max}`);
}

export const parseInteger = (word: string, max: number): number => Number(parseBigInteger(word, BigInt(max)));

export const parseBoolean = (word: string): number => Number(bool().parse(word));

/** The rest of a command line, read a word at a time. */
export class Words {
  private readonly words: readonly string[];
  private at = 0;

  constructor(text: string) {
    this.words = text.split(/\s+/).filter(Boolean);
  }

  get ended(): boolean {
    return this.at === this.words.length;
  }

  peek(): string | undefined {
    return this.words[this.at];
  }

  /** One of `choices`, or of DPDK's words for what we lack, which are read but never offered. */
  keyword<Word extends string>(choices: readonly Word[], lacking: readonly Word[] = []): Word {
    const expected = choices.length === 1 ? quote(choices[0]) : `one of ${choices.join(", ")}`;
    const word = this.next(expected, choices).toLowerCase() as Word;
    if (choices.includes(word) || lacking.includes(word)) return word;
    throw new BurstlineError("EINVAL", `${quote(word)} is not ${expected}${suggest(word, choices)}`);
  }

  value<T>(name: string, parse: (word: string) => T, choices: readonly string[] = []): T {
    const word = this.next(`a value for ${name}`, choices);
    return within(name, () => parse(word));
  }

  integer(name: string, bits: number): number {
    return this.value(name, (word) => parseInteger(word, 2 ** bits - 1));
  }

  /** Up to and including the next slash. */
  skipPart(): void {
    while (this.next('"/"', ["/"]) !== "/");
  }

  finish(): void {
    if (!this.ended) throw new BurstlineError("EINVAL", `${quote(this.words[this.at])} comes after the end`);
  }

  private next(expected: string, choices: readonly string[]): string {
    if (this.ended) throw new Unfinished(expected, choices);
    return this.words[this.at++];
  }
}
