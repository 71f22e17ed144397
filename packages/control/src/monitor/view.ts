// Borrows a terminal for the live view.
import type { ReadStream, WriteStream } from "node:tty";
import { inColour, unpainted } from "./drawing.ts";
import { drawFrame, MAX_COLUMNS } from "./frame.ts";
import type { Snapshot } from "./snapshot.ts";

/** The alternate screen, with no cursor and no wrapping. */
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE = "\x1b[?7h\x1b[?25h\x1b[?1049l";
const HOME = "\x1b[H";
const CLEAR_LINE = "\x1b[2K";
const CLEAR_BELOW = "\x1b[J";

const QUIT_KEYS = ["q", "Q", "\x03", "\x04"];
const SCROLL_KEYS: Record<string, number> = { j: 1, k: -1, "\x1b[B": 1, "\x1b[A": -1, "\x1bOB": 1, "\x1bOA": -1 };
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;

export interface MonitorOptions {
  /** Nothing else may be reading it. The default is standard input. */
  readonly input?: ReadStream;
  readonly output?: WriteStream;
  readonly signal?: AbortSignal;
}

/** Returns what gives the terminal back. That also happens if the process ends first. */
function borrow(input: ReadStream, output: WriteStream, end: () => void): () => void {
  const [wasRaw, wasFlowing] = [input.isRaw, input.readableFlowing];
  let borrowed = true;
  const onSignal = (signal: NodeJS.Signals): void => {
    giveBack();
    end();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  const giveBack = (): void => {
    if (!borrowed) return;
    borrowed = false;
    for (const signal of SIGNALS) process.off(signal, onSignal);
    process.off("exit", giveBack);
    // These fail on a terminal that has hung up, and say so a moment later.
    output.write(LEAVE);
    input.setRawMode?.(wasRaw);
    if (!wasFlowing) input.pause();
    setImmediate(() => [input, output].map((stream) => stream.off("error", end)));
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  process.on("exit", giveBack);
  for (const stream of [input, output]) stream.on("error", end);
  input.setRawMode?.(true);
  input.resume();
  output.write(`${ENTER}${HOME}Measuring...`);
  return giveBack;
}

/** Draws each snapshot as it comes, until q, Ctrl-C, `signal` or the end of the snapshots. */
export async function showMonitor(
  snapshots: AsyncIterable<Snapshot>,
  { input = process.stdin, output = process.stdout, signal }: MonitorOptions = {},
): Promise<void> {
  const paint = process.env.NO_COLOR ? unpainted : inColour;
  const history: Snapshot[] = [];
  let scroll = 0;
  let ended = signal?.aborted ?? false;
  let wake = (): void => {};
  const end = (): void => {
    ended = true;
    wake();
  };
  const draw = (): void => {
    if (ended || history.length === 0) return;
    scroll = Math.max(0, Math.min(scroll, history[history.length - 1].ports.length - 1));
    const rows = output.rows || 24;
    const lines = drawFrame(history, { columns: output.columns || 80, rows, paint, scroll });
    const rest = lines.length < rows ? `\r\n${CLEAR_BELOW}` : "";
    output.write(HOME + lines.map((line) => CLEAR_LINE + line).join("\r\n") + rest);
  };
  const onKeys = (bytes: Buffer | string): void => {
    const keys = String(bytes);
    if (QUIT_KEYS.some((key) => keys.includes(key))) end();
    for (const [key, step] of Object.entries(SCROLL_KEYS)) scroll += step * (keys.split(key).length - 1);
    draw();
  };
  const follow = async (): Promise<void> => {
    for await (const snapshot of snapshots) {
      if (ended) return;
      if (history.push(snapshot) > MAX_COLUMNS) history.shift();
      draw();
    }
  };

  if (ended) return;
  const giveBack = borrow(input, output, end);
  input.on("data", onKeys).on("end", end);
  output.on("resize", draw);
  signal?.addEventListener("abort", end);
  try {
    // A key does not wait for the source, which may have stalled.
    await new Promise<void>((resolve, reject) => {
      wake = resolve;
      follow().then(resolve, reject);
    });
  } finally {
    ended = true;
    input.off("data", onKeys).off("end", end);
    output.off("resize", draw);
    signal?.removeEventListener("abort", end);
    giveBack();
  }
}
