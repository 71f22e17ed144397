import type { Shell } from "@burstline/control";
import type { Output } from "../output.ts";
import type { Testpmd } from "../testpmd.ts";
import { answerTo, complete, showChoices } from "./completion.ts";
import type { Command } from "./grammar.ts";
import { Interpreter } from "./interpreter.ts";
import { lineOf } from "./matching.ts";
import { isMonitor } from "./monitor.ts";

type Given = string | readonly string[];

/** The commands as the prompt and the control service share them: each has its own output, and they take turns. */
export class SharedShell implements Shell {
  readonly ended: AbortSignal;
  private readonly testpmd: Testpmd;
  private readonly commands: readonly Command[];

  constructor(testpmd: Testpmd, commands: readonly Command[]) {
    this.testpmd = testpmd;
    this.commands = commands;
    this.ended = testpmd.runtime.ending;
  }

  inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    return this.testpmd.runtime.inTurn(work);
  }

  interpreterFor(output: Output): Interpreter {
    return new Interpreter(this.testpmd, this.commands, output, this.ended);
  }

  run(command: Given, output: Output): Promise<unknown> {
    return this.interpreterFor(output).run(lineOf(this.commands, command));
  }

  needsTurn(command: Given): boolean {
    return !isMonitor([command].flat().join(" "));
  }

  complete(line: string): [string[], string] {
    return complete(this.commands, this.testpmd, line);
  }

  answer(line: string): string | undefined {
    const choices = answerTo(this.commands, this.testpmd, line);
    return choices && showChoices(choices);
  }
}
