// The prompt on a terminal, for this process's commands or for another's.
import { createInterface } from "node:readline";
import { isMonitor } from "./monitor.ts";

export const PROMPT = "testpmd> ";
const HISTORY_SIZE = 1000;

type Completions = [words: string[], partial: string];

export interface Dialogue {
  /** Prints what goes wrong, like the next. */
  execute(line: string): Promise<unknown>;
  /** The terminal is its own until it resolves. */
  monitor(): Promise<unknown>;
  complete(line: string): Promise<Completions>;
}

/** True if it was left for the monitor, which cannot share the keys with an editor. */
async function edit(dialogue: Dialogue, history: string[], ended: AbortSignal): Promise<boolean> {
  const editor = createInterface({
    input: process.stdin,
    output: process.stdout,
    prompt: PROMPT,
    history: [...history],
    historySize: HISTORY_SIZE,
    completer(line: string, offer: (error: null, completions: Completions) => void) {
      void dialogue.complete(line).then(
        (completions) => offer(null, completions),
        () => offer(null, [[], ""]),
      );
    },
    signal: ended,
  });
  editor.on("error", () => {});
  editor.on("history", (lines) => history.splice(0, history.length, ...lines));
  // The editor takes Ctrl-C as a key.
  editor.on("SIGINT", () => process.kill(process.pid, "SIGINT"));
  // And Ctrl-Z. Left to itself it would stop this process but not an npm above it, and read no key afterwards.
  editor.on("SIGTSTP", () => {
    process.stdin.setRawMode(false);
    process.kill(0, "SIGTSTP");
    process.stdin.setRawMode(true);
    editor.prompt(true);
  });
  try {
    editor.prompt();
    for await (const line of editor) {
      if (isMonitor(line)) return true;
      await dialogue.execute(line);
      if (ended.aborted) break;
      editor.prompt(true);
    }
    return false;
  } catch (error) {
    // A terminal that has hung up ends the input.
    if ((error as NodeJS.ErrnoException).code === "EIO") return false;
    throw error;
  } finally {
    editor.close();
  }
}

export async function converse(dialogue: Dialogue, ended: AbortSignal): Promise<void> {
  const history: string[] = [];
  // Giving a lost terminal its modes back fails, when the editor has stopped listening.
  process.stdin.on("error", () => {});
  while (!ended.aborted && process.stdin.readable && (await edit(dialogue, history, ended))) await dialogue.monitor();
}
