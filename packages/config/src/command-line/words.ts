const WORD = /(?:"[^"]*"|'[^']*'|\S)+/g;
const QUOTED = /"([^"]*)"|'([^']*)'/g;

/** Splits a line as a shell would, with quotes but with no escapes and nothing expanded. */
export function splitWords(line: string): string[] {
  return Array.from(line.matchAll(WORD), ([word]) => word.replace(QUOTED, "$1$2"));
}
