import { printableLines, printableMessage } from "@burstline/config/internal";
import type { ShellOutput } from "@burstline/control";
import { writeAnswer, writeNow } from "@burstline/core/internal";

export type Output = ShellOutput;

const through = (write: typeof writeNow): Output => ({
  print: (text) => write("stdout", `${printableLines(text)}\n`),
  warn: (text) => write("stderr", `${printableMessage(text)}\n`),
  write: (bytes) => write("stdout", bytes),
});

export const terminal: Output = through(writeAnswer);

/** For what comes by itself, again and again. It is the first to be dropped when nobody reads. */
export const unasked: Output = through(writeNow);

/** Only warnings get through. */
export const silent: Output = { ...terminal, print: () => {}, write: () => {} };
