import {
  type ChildProcessWithoutNullStreams,
  type SpawnOptionsWithoutStdio,
  spawn,
  spawnSync,
} from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ownRuntimeFolder } from "./scratch.ts";

const OUTPUT_LIMIT = 64 << 20;
const CLOCK_TICKS_PER_SECOND = 100;

const running = new Set<ChildProcessWithoutNullStreams>();
const shared = new WeakSet<ChildProcessWithoutNullStreams>();

/** Ends whatever a failed test or an interrupted benchmark has left running. */
export function killAll(): void {
  for (const child of running) if (!shared.has(child)) child.kill("SIGKILL");
}

process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

export function isInstalled(command: string): boolean {
  return spawnSync("sh", ["-c", 'command -v "$0"', command]).status === 0;
}

export async function waitFor(what: string, condition: () => unknown, seconds = 15): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${what}`);
    await sleep(5);
  }
}

/** A process, with both its outputs gathered as they come. */
export class Program {
  readonly child: ChildProcessWithoutNullStreams;
  /** Its exit status, or the name of the signal that ended it. */
  readonly exited: Promise<number | string>;
  output = "";
  private done = false;
  private onOutput = (): void => {};

  constructor(argv: readonly string[], options: SpawnOptionsWithoutStdio = {}) {
    const env = { RUNTIME_DIRECTORY: ownRuntimeFolder(), ...(options.env ?? process.env) };
    // Through one pipe, so that errors keep their place among the other lines.
    this.child = spawn("sh", ["-c", 'exec "$@" 2>&1', "sh", ...argv], { ...options, env });
    running.add(this.child);
    this.child.stdin.on("error", () => {});
    this.child.stdout.setEncoding("utf8").on("data", (text: string) => {
      this.output += text.replaceAll("\r", "");
      this.tidy();
      if (this.output.length > OUTPUT_LIMIT) this.child.kill("SIGKILL");
      this.onOutput();
    });
    this.exited = new Promise((resolve) => {
      this.child.once("close", (status, signal) => {
        running.delete(this.child);
        this.done = true;
        this.onOutput();
        resolve(status ?? (signal as string));
      });
    });
  }

  /** Lets it outlive a test, so that the next ones can use it too. */
  share(): this {
    shared.add(this.child);
    return this;
  }

  /** Resolves as soon as the output after `from` has the text. */
  prints(text: string, from = 0, seconds = 20): Promise<void> {
    return new Promise((resolve, reject) => {
      const fail = (why: string): void =>
        reject(new Error(`${why} "${text}". Its output ends:\n${this.output.slice(-1500)}`));
      const timer = setTimeout(() => fail("timed out waiting for"), seconds * 1000);
      this.onOutput = () => {
        if (this.output.includes(text, from)) resolve();
        else if (this.done) fail("it exited without printing");
        else return;
        clearTimeout(timer);
      };
      this.onOutput();
    });
  }

  /** May reorder the end of the output, before anyone looks at it. */
  protected tidy(): void {}

  /** Linux only, like the next. */
  cpuSeconds(): number {
    const fields = readFileSync(`/proc/${this.child.pid}/stat`, "utf8").split(") ")[1].split(" ");
    return (Number(fields[11]) + Number(fields[12])) / CLOCK_TICKS_PER_SECOND;
  }

  peakMegabytes(): number {
    return Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${this.child.pid}/status`, "utf8"))?.[1]) / 1024;
  }
}
