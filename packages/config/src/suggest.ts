import { quote } from "./errors.ts";

const MAX_EDITS = 3;
const MIN_PREFIX_LENGTH = 3;
const MAX_SUGGESTIONS = 3;

const NEGATED = /^(no[-_]|dis)/;
const OPPOSITES = [
  [/(^|[-_.])rx/, /(^|[-_.])tx/],
  [/(^|[-_.])min/, /(^|[-_.])max/],
];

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

/** One letter in three. Of a name in parts, only those that differ count: `enable-rss` is not near `enable-lro`. */
function allowedEdits(word: string, candidate: string): number {
  const [typed, meant] = [word, candidate].map((name) => name.split(/[-_.]/));
  const own = (parts: string[], others: string[]): number =>
    parts.filter((part) => !others.includes(part)).join("").length;
  const ofWhole = Math.floor(Math.max(word.length, candidate.length) / 3);
  const differing = Math.max(own(typed, meant), own(meant, typed));
  return differing === 0 ? ofWhole : Math.min(ofWhole, Math.ceil(differing / 3));
}

/** Lower is closer; Infinity is too far to be what was meant. */
function remoteness(word: string, candidate: string): number {
  const allowed = Math.min(MAX_EDITS, allowedEdits(word, candidate));
  const edits = Math.abs(word.length - candidate.length) > allowed ? Infinity : editDistance(word, candidate);
  if (edits <= allowed) return edits;
  return word.length >= MIN_PREFIX_LENGTH && candidate.startsWith(word) ? MAX_EDITS + 1 : Infinity;
}

/** Few letters part `--enable-rss` from `--disable-rss`, yet whoever typed the one did not mean the other. */
function areOpposites(word: string, candidate: string): boolean {
  const [plain, negated] = NEGATED.test(word) ? [candidate, word] : [word, candidate];
  // With one edit, it is a slip of the finger in the negation itself.
  if (NEGATED.test(negated) && !NEGATED.test(plain) && editDistance(plain.slice(0, 3), negated.slice(0, 3)) > 1)
    return true;
  const only = (text: string, one: RegExp, other: RegExp): boolean => one.test(text) && !other.test(text);
  return OPPOSITES.some(
    ([a, b]) => (only(word, a, b) && only(candidate, b, a)) || (only(word, b, a) && only(candidate, a, b)),
  );
}

/** The candidates that are nearest to a word, if a few are near enough. */
export function closest(word: string, candidates: Iterable<string>): string[] {
  const lowerWord = word.toLowerCase();
  let best: string[] = [];
  let least = Infinity;
  for (const candidate of candidates) {
    const score = remoteness(lowerWord, candidate.toLowerCase());
    if (score === Infinity || score > least || areOpposites(lowerWord, candidate.toLowerCase())) continue;
    if (score < least) [best, least] = [[], score];
    if (!best.includes(candidate)) best.push(candidate);
  }
  return best.slice(0, MAX_SUGGESTIONS);
}

export function didYouMean(words: readonly string[]): string {
  return words.length === 0 ? "" : `; did you mean ${words.map((word) => quote(word)).join(" or ")}?`;
}

/** The end of an error message: `; did you mean "size"?`, or nothing when no candidate is close. */
export function suggest(word: string, candidates: Iterable<string>): string {
  return didYouMean(closest(word, candidates));
}
