// Numbers as DPDK's command line reads them: decimal, or after 0x, 0b or 0 in another base.
import { BurstlineError, quote, within } from "@burstline/config";
import type { Token } from "../shell/grammar.ts";

const NUMBER = /^(-?)(0x[\da-f]{1,16}|0b[01]{1,64}|0[0-7]{0,22}|[1-9]\d{0,19})$/i;
const MAX_UINT32 = 0xffff_ffffn;

function parseBig(word: string, min: bigint, max: bigint): bigint {
  const [, sign, digits] = NUMBER.exec(word) ?? [];
  const value = digits && BigInt(digits.replace(/^0(?=\d)/, "0o")) * (sign ? -1n : 1n);
  if (typeof value === "bigint" && value >= min && value <= max) return value;
  throw new BurstlineError("EINVAL", `${quote(word)} is not an integer from ${min} to ${max}`);
}

export const parseUnsigned = (word: string, bits = 32): number => Number(parseBig(word, 0n, 2n ** BigInt(bits) - 1n));

/** Its complaints name it, since some of these commands have a dozen numbers in a row. */
export function parsedBy<T>(label: string, parse: (word: string) => T): Token<T> {
  return {
    label,
    read(word) {
      const value = within(label, () => parse(word));
      return () => value;
    },
  };
}

export const unsigned = (label: string, bits = 32): Token<number> =>
  parsedBy(label, (word) => parseUnsigned(word, bits));

/** Any number but 0 is true. */
export const flag = (label: string): Token<boolean> => parsedBy(label, (word) => parseUnsigned(word) !== 0);

/** Of 64 bits, of which JavaScript's operators could see only these. */
export const lowBits = (label: string): Token<number> =>
  parsedBy(label, (word) => Number(parseBig(word, 0n, 2n ** 64n - 1n) & MAX_UINT32));

const parseWord = (word: string): number => Number(parseBig(word, -(2n ** 31n), MAX_UINT32));

/** A negative one may be given as its 32 bits. */
export const signed = (label: string): Token<number> => parsedBy(label, (word) => parseWord(word) | 0);

/** -1 and 0xffffffff both mean none. */
export const idOrNone = (label: string): Token<number | undefined> =>
  parsedBy(label, (word) => {
    const id = parseWord(word);
    return id < 0 || id === Number(MAX_UINT32) ? undefined : id;
  });
