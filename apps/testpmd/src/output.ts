import { writeNow } from "@burstline/core";

/** Where a command's text goes. Each call is a line. */
export interface Output {
  print(text: string): void;
  warn(text: string): void;
}

export const terminal: Output = {
  print: (text) => writeNow("stdout", `${text}\n`),
  warn: (text) => writeNow("stderr", `${text}\n`),
};
