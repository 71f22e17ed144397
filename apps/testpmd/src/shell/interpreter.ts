import { basename } from "node:path";
import { BurstlineError } from "@burstline/config";
import { printable } from "@burstline/config/internal";
import { readLinesAsync } from "@burstline/core";
import { asShortage } from "@burstline/core/internal";
import { printableData } from "../display/printable-data.ts";
import type { Output } from "../output.ts";
import type { Testpmd } from "../testpmd.ts";
import { answerTo, showChoices } from "./completion.ts";
import type { Command, Context } from "./grammar.ts";
import { match } from "./matching.ts";
import { betweenCommands } from "./pace.ts";

const MAX_LOAD_DEPTH = 16;
const MAX_LOADS = 10_000;
/** A file keeps other commands waiting, so it goes on without a reader that has stopped. */
const READERS_PATIENCE_MS = 5000;

export function describeError(thrown: unknown): string {
  const error = asShortage(thrown) ?? thrown;
  return error instanceof BurstlineError ? error.message : `internal error: ${(error as Error)?.stack ?? error}`;
}

/** Runs lines against the table of commands. */
export class Interpreter {
  private readonly context: Context;
  private readonly commands: readonly Command[];
  private readonly ended: AbortSignal;
  private depth = 0;
  private loads = 0;

  constructor(testpmd: Testpmd, commands: readonly Command[], output: Output, ended: AbortSignal) {
    this.context = { ...testpmd, output, load: (path, echo) => this.load(path, echo) };
    this.commands = commands;
    this.ended = ended;
  }

  /** Prints the command's data, and returns it. A failure is thrown. */
  async run(line: string): Promise<unknown> {
    const { context } = this;
    const choices = answerTo(this.commands, context, line);
    if (choices) {
      context.output.print(showChoices(choices));
      return choices;
    }
    const found = match(this.commands, line);
    if (!found) return undefined;
    const data = await found.command.run(
      context,
      found.values.map((resolve) => resolve(context)),
    );
    const text = found.command.show?.(printableData(data));
    if (text) context.output.print(text);
    return data;
  }

  /** A failure is printed, after `place`, and gives false. */
  async execute(line: string, place = ""): Promise<boolean> {
    try {
      await this.run(line);
      return true;
    } catch (error) {
      if (this.depth > 0 && error instanceof LoadsTooMuch) throw error;
      this.context.output.warn(place + describeError(error));
      return false;
    }
  }

  async load(path: string, echo = false): Promise<boolean> {
    this.loads = this.depth === 0 ? 1 : this.loads + 1;
    if (this.depth === MAX_LOAD_DEPTH || this.loads > MAX_LOADS) throw new LoadsTooMuch(path);
    const lines = await readLinesAsync(path, this.ended);
    let succeeded = true;
    this.depth++;
    try {
      for (const [index, line] of lines.entries()) {
        if (echo && line.trim() !== "") this.context.output.print(printable(`[${basename(path)}] ${line}`));
        if (!this.ended.aborted && !(await this.execute(line, `${path}:${index + 1}: `))) succeeded = false;
        await betweenCommands(this.ended, READERS_PATIENCE_MS);
      }
    } finally {
      this.depth--;
    }
    this.context.output.print(`Read CLI commands from ${printable(path)}`);
    return succeeded;
  }
}

/** It ends every file that is being loaded, where other errors end only their line. */
class LoadsTooMuch extends BurstlineError {
  constructor(path: string) {
    super("E2BIG", `${path}: files may load each other ${MAX_LOAD_DEPTH} deep, and ${MAX_LOADS} times in all`);
  }
}
