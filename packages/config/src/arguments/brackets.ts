import { BurstlineError, checkLength, invalid, quote } from "../errors.ts";

const MAX_NESTING = 32;

/** Where the bracket at `start` closes. Only its own kind counts, so `exec(grep -F [ file)` is balanced. */
export function closingIndex(text: string, start: number): number {
  const opener = text[start];
  const closer = opener === "(" ? ")" : "]";
  let depth = 0;
  for (let i = start; i < text.length; i++) {
    if (text[i] === closer && --depth === 0) return i;
    if (text[i] === opener && ++depth > MAX_NESTING) {
      throw new BurstlineError("E2BIG", `${quote(text)} nests brackets more than ${MAX_NESTING} deep`);
    }
  }
  throw invalid(`the "${opener}" at character ${start + 1} of ${quote(text)} is never closed`);
}

export function splitOutsideBrackets(text: string, separator: string): string[] {
  checkLength(text);
  const parts: string[] = [];
  let start = 0;
  for (let i = 0; i < text.length; i++) {
    if (text[i] === "(" || text[i] === "[") {
      i = closingIndex(text, i);
    } else if (text[i] === separator) {
      parts.push(text.slice(start, i));
      start = i + 1;
    }
  }
  parts.push(text.slice(start));
  return parts;
}
