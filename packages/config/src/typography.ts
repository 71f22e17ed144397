// Word processors and web pages rewrite the punctuation of the command lines that people paste from them.

export function plainDashes(text: string): string {
  return text.replace(/[\u2010-\u2015\u2212]/g, "-");
}

/** A shell does not take curly quotes off a word, as it does straight ones. */
export function withoutCurlyQuotes(text: string): string {
  return /^[‘’“”].*[‘’“”]$/s.test(text) ? text.slice(1, -1) : text;
}
