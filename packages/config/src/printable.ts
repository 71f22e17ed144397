// Names come from users, files, the kernel and peers. Whatever is shown to a person passes through one of these.

/** What a terminal acts on or hides: controls, marks of direction and other formats, and Unicode's line ends. */
const HIDDEN = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;
const SHORT_ESCAPES = new Map(Object.entries({ "\n": "\\n", "\r": "\\r", "\t": "\\t" }));

/** Scripts compare DPDK's answer for a wrong port, whose second line is not indented. */
const STRAY_NEWLINE = /(?<!^)\n(?=\S)(?!The valid ports array is \[)/g;

/** As JSON writes it. */
export const escapeOf = (character: string): string =>
  SHORT_ESCAPES.get(character) ??
  character.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** A name, or any text that must stay on its line. */
export const printable = (text: string): string => text.replace(HIDDEN, escapeOf);

/** Text that is laid out with newlines and tabs. JSON stays JSON, with the same value. */
export const printableLines = (text: string): string => text.replace(/[^\n\t]+/g, printable);

/**
 * An error, a warning or a line of a log. A message that takes several lines indents all but the first. So any other
 * newline is part of a name, and must not begin what would pass for the next message.
 */
export const printableMessage = (text: string): string => printableLines(text).replace(STRAY_NEWLINE, escapeOf);
