// The prompt on a terminal, for this process's commands or for another's.
import { createInterface, type Interface } from "node:readline";
import { isMonitor } from "./monitor.ts";

export const PROMPT = "testpmd> ";
const HISTORY_SIZE = 1000;
/** Editing costs more with every character of the line. */
const MAX_EDITED = 2000;

type Completions = [words: string[], partial: string];

export interface Dialogue {
  /** Prints what goes wrong, like the next. */
  execute(line: string): Promise<unknown>;
  /** The terminal is its own until it resolves. */
  monitor(): Promise<unknown>;
  complete(line: string): Promise<Completions>;
  /** What may follow, if the `?` at the end of this line asks for that. */
  answer(line: string): Promise<string | undefined>;
}

/** Takes back the `?` that has just been typed, and lists what may stand there. One that is pasted with more stays. */
async function answerQuestion(editor: Interface, dialogue: Dialogue): Promise<void> {
  const { line, cursor } = editor;
  if (line[cursor - 1] !== "?") return;
  const answer = await dialogue.answer(line.slice(0, cursor)).catch(() => undefined);
  if (!answer || editor.line !== line || editor.cursor !== cursor) return;
  startAnew(editor, `${line}\n${answer}`);
  editor.write(line.slice(cursor));
  editor.write("", { name: "home" });
  editor.write(line.slice(0, cursor - 1));
}

/** Puts `text` in the line's place on the screen, however many rows that has, and starts an empty line below. */
function startAnew(editor: Interface, text: string): void {
  editor.write("", { name: "end" });
  editor.write("", { ctrl: true, name: "u" });
  process.stdout.write(`${text}\n`);
  editor.prompt();
}

/**
 * Node turns completion off while keys come all at once, as in a paste. Some of its releases then add them at the line's
 * end wherever the cursor is, and lose count of its rows. So it is left off only for Tab. Returns what undoes this.
 */
function pasteAtCursor(editor: Interface & { isCompletionEnabled?: boolean }): () => void {
  let pasting = false;
  const before = (key: string | undefined): void => {
    pasting = editor.isCompletionEnabled === false && key !== "\t" && editor.line.length < MAX_EDITED;
    if (pasting) editor.isCompletionEnabled = true;
  };
  const after = (): void => {
    if (pasting) editor.isCompletionEnabled = false;
  };
  process.stdin.prependListener("keypress", before).on("keypress", after);
  return () => process.stdin.off("keypress", before).off("keypress", after);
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
  let executing = false;
  const onKey = (key: string | undefined): void => {
    if (key === "?" && !executing) void answerQuestion(editor, dialogue);
  };
  process.stdin.on("keypress", onKey);
  const endPasting = pasteAtCursor(editor);
  // The editor takes Ctrl-C as a key.
  editor.on("SIGINT", () =>
    executing || editor.line === "" ? process.kill(process.pid, "SIGINT") : startAnew(editor, `${editor.line}^C`),
  );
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
      executing = true;
      await dialogue.execute(line);
      executing = false;
      if (ended.aborted) break;
      editor.prompt(true);
    }
    return false;
  } catch (error) {
    // A terminal that has hung up ends the input.
    if ((error as NodeJS.ErrnoException).code === "EIO") return false;
    throw error;
  } finally {
    process.stdin.off("keypress", onKey);
    endPasting();
    editor.close();
  }
}

export async function converse(dialogue: Dialogue, ended: AbortSignal): Promise<void> {
  const history: string[] = [];
  // Giving a lost terminal its modes back fails, when the editor has stopped listening.
  process.stdin.on("error", () => {});
  while (!ended.aborted && process.stdin.readable && (await edit(dialogue, history, ended))) await dialogue.monitor();
}
