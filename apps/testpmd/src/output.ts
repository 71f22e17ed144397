import { printableLines, printableMessage } from "@burstline/config/internal";
import type { ShellOutput } from "@burstline/control";
import { writeNow } from "@burstline/core/internal";

export type Output = ShellOutput;

export const terminal: Output = {
  print: (text) => writeNow("stdout", `${printableLines(text)}\n`),
  warn: (text) => writeNow("stderr", `${printableMessage(text)}\n`),
  write: (bytes) => writeNow("stdout", bytes),
};

/** Only warnings get through. */
export const silent: Output = { ...terminal, print: () => {}, write: () => {} };
