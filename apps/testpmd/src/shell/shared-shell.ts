import type { Shell } from "@burstline/control";
import { Serializer } from "@burstline/ethdev/kit";
import { COMMANDS } from "../commands/commands.ts";
import type { Output } from "../output.ts";
import type { Testpmd } from "../testpmd.ts";
import { Interpreter } from "./interpreter.ts";
import { complete, lineOf } from "./matching.ts";
import { isMonitor } from "./monitor.ts";

type Given = string | readonly string[];

/** The commands as the prompt and the control service share them: each has its own output, and they take turns. */
export class SharedShell implements Shell {
  readonly ended: AbortSignal;
  private readonly testpmd: Testpmd;
  private readonly turns = new Serializer();

  constructor(testpmd: Testpmd, ended: AbortSignal) {
    this.testpmd = testpmd;
    this.ended = ended;
  }

  inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    return this.turns.run(work);
  }

  interpreterFor(output: Output): Interpreter {
    return new Interpreter(this.testpmd, COMMANDS, output, this.ended);
  }

  run(command: Given, output: Output): Promise<unknown> {
    return this.interpreterFor(output).run(lineOf(COMMANDS, command));
  }

  needsTurn(command: Given): boolean {
    return !isMonitor([command].flat().join(" "));
  }

  complete(line: string): [string[], string] {
    return complete(COMMANDS, this.testpmd, line);
  }
}
