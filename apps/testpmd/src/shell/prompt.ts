import { once } from "node:events";
import { createInterface } from "node:readline";
import { writeNow } from "@burstline/core";
import type { Interpreter } from "./interpreter.ts";
import { MAX_LINE } from "./matching.ts";
import { pipedLines } from "./piped-lines.ts";

const PROMPT = "testpmd> ";
const HISTORY_SIZE = 1000;

async function onTerminal(interpreter: Interpreter, ended: AbortSignal): Promise<void> {
  const editor = createInterface({
    input: process.stdin,
    output: process.stdout,
    prompt: PROMPT,
    historySize: HISTORY_SIZE,
    completer: (line: string) => interpreter.complete(line),
    signal: ended,
  });
  // The editor takes Ctrl-C as a key.
  editor.on("SIGINT", () => process.kill(process.pid, "SIGINT"));
  editor.prompt();
  for await (const line of editor) {
    await interpreter.execute(line);
    if (ended.aborted) return;
    editor.prompt(true);
  }
}

/** Like DPDK's, it prints the prompt and repeats each line, so that a log reads as the dialogue did. */
async function onPipe(interpreter: Interpreter, ended: AbortSignal): Promise<void> {
  const lines = pipedLines(process.stdin);
  const end = once(ended, "abort").then(() => ({ done: true, value: undefined }) as const);
  while (!ended.aborted) {
    writeNow("stdout", PROMPT);
    const next = await Promise.race([lines.next(), end]);
    if (next.done) return;
    writeNow("stdout", `${next.value.length > MAX_LINE ? "" : next.value}\n`);
    await interpreter.execute(next.value);
  }
}

/** Runs commands until the input ends or `ended` fires, and never leaves one half done. */
export async function prompt(interpreter: Interpreter, ended: AbortSignal): Promise<void> {
  if (!ended.aborted) await (process.stdin.isTTY && process.stdout.isTTY ? onTerminal : onPipe)(interpreter, ended);
}
