import { writeAnswer } from "@burstline/core/internal";
import { loadLazily } from "@burstline/core/kit";
import { silent, terminal } from "../output.ts";
import { describeError } from "./interpreter.ts";
import { converse, type Dialogue, PROMPT } from "./line-editor.ts";
import { MAX_LINE } from "./matching.ts";
import { hasTerminal, showLive } from "./monitor.ts";
import { betweenCommands } from "./pace.ts";
import { pipedLines } from "./piped-lines.ts";
import type { SharedShell } from "./shared-shell.ts";

/** Like DPDK's, it prints the prompt and repeats each line, so that a log reads as the dialogue did. */
async function onPipe({ execute }: Dialogue, ended: AbortSignal): Promise<void> {
  const lines = pipedLines(process.stdin);
  // A race with one promise for the end would keep every line in memory.
  let interrupt = (): void => {};
  ended.addEventListener("abort", () => interrupt());
  while (!ended.aborted) {
    writeAnswer("stdout", PROMPT);
    const next = await new Promise<IteratorResult<string>>((resolve, reject) => {
      interrupt = () => resolve({ done: true, value: undefined });
      lines.next().then(resolve, reject);
    });
    if (next.done) return;
    terminal.print(next.value.length > MAX_LINE ? "" : next.value);
    await execute(next.value);
    await betweenCommands(ended, Infinity);
  }
}

/** Runs commands until the input or the process ends, and never leaves one half done. */
export async function prompt(shell: SharedShell): Promise<void> {
  const { ended } = shell;
  const interpreter = shell.interpreterFor(terminal);
  const dialogue: Dialogue = {
    execute: (line) =>
      shell.needsTurn(line)
        ? shell.inTurn(() => ended.aborted || interpreter.execute(line))
        : interpreter.execute(line),
    monitor: () =>
      loadLazily("the monitor", () => import("@burstline/control/monitor"))
        .then(() => showLive(() => shell.run("monitor", silent), ended))
        .catch((error) => terminal.warn(describeError(error))),
    complete: async (line) => shell.complete(line),
    answer: async (line) => shell.answer(line),
  };
  if (!ended.aborted) await (hasTerminal() ? converse : onPipe)(dialogue, ended);
}
