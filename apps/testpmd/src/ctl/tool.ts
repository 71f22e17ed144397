// What the stand-ins for DPDK's secondary programs have in common.
import { printableLines, printableMessage } from "@burstline/config/internal";
import type { ControlClient } from "@burstline/control/client";

/** The prefix is the program's own, if it was given one. */
type Connect = (filePrefix: string | undefined) => Promise<ControlClient>;

/** Reads its arguments, or throws. What it returns does the work, and gives false if a part of that failed. */
export type Tool = (argv: readonly string[]) => (connect: Connect) => Promise<boolean>;

export const print = (text: string): void => void process.stdout.write(`${printableLines(text)}\n`);
export const warn = (text: string): void => void process.stderr.write(`${printableMessage(text)}\n`);

export function sayNoEffect(tool: string, options: readonly string[]): void {
  if (options.length > 0) warn(`${tool}: these options have no effect here: ${[...new Set(options)].join(", ")}`);
}

/** The call failed for want of a process, and not because the process refused it. */
export const hasEnded = ({ message }: Error): boolean => message.startsWith("the connection to the process has ended");
