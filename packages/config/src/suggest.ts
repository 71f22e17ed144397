import { quote } from "./errors.ts";

const MAX_EDITS = 3;
const MIN_PREFIX_LENGTH = 3;

/** Insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** Lower is closer; Infinity is too far to be what was meant. */
function remoteness(word: string, candidate: string): number {
  const allowed = Math.min(MAX_EDITS, Math.floor(Math.max(word.length, candidate.length) / 3));
  const edits = Math.abs(word.length - candidate.length) > allowed ? Infinity : editDistance(word, candidate);
  if (edits <= allowed) return edits;
  return word.length >= MIN_PREFIX_LENGTH && candidate.startsWith(word) ? MAX_EDITS + 1 : Infinity;
}

export function closest(word: string, candidates: Iterable<string>): string | undefined {
  const lowerWord = word.toLowerCase();
  let best: string | undefined;
  let least = Infinity;
  for (const candidate of candidates) {
    const score = remoteness(lowerWord, candidate.toLowerCase());
    if (score < least) [best, least] = [candidate, score];
  }
  return best;
}

/** The end of an error message: `; did you mean "size"?`, or nothing when no candidate is close. */
export function suggest(word: string, candidates: Iterable<string>): string {
  const best = closest(word, candidates);
  return best === undefined ? "" : `; did you mean ${quote(best)}?`;
}
