import { type ChildProcess, spawn } from "node:child_process";
import { BurstlineError, type Devargs } from "@burstline/config";
import { setDeadline } from "@burstline/core/kit";
import { systemError } from "@burstline/linux/kit";
import { MAX_OUTPUT, parseForeignLine, type Source } from "./source.ts";

const TIME_LIMIT_MS = 5000;

const running = new Set<ChildProcess>();

/** The shell leads a process group, so this ends whatever it has started too. */
function end(child: ChildProcess): void {
  if (!running.delete(child) || child.pid === undefined) return;
  try {
    process.kill(-child.pid, "SIGKILL");
  } catch {
    // They have all ended already.
  }
}

process.on("exit", () => {
  for (const child of running) end(child);
});

/** `exec(command)`: the first line that the command prints, if it succeeds. */
export class CommandSource implements Source {
  readonly label: string;
  private readonly command: string;
  private child: ChildProcess | undefined;

  constructor(text: string) {
    this.label = `exec(${text})`;
    this.command = text.replaceAll(",", " ");
  }

  async resolve(): Promise<Devargs> {
    const line = (await this.run()).split("\n")[0].trim();
    if (line === "") throw new BurstlineError("ENODEV", "the command named no device");
    return parseForeignLine(line);
  }

  close(): void {
    if (this.child) end(this.child);
  }

  private run(): Promise<string> {
    const child = spawn("/bin/sh", ["-c", this.command], { stdio: ["ignore", "pipe", "pipe"], detached: true });
    // With no descriptors for its pipes it has no streams, and gives the reason a moment later.
    if (child.pid === undefined) {
      return new Promise((_, reject) => {
        child.once("error", ({ errno = 0 }: NodeJS.ErrnoException) =>
          reject(
            systemError(-errno, "run the command", { EAGAIN: "too many processes: end some, or raise `ulimit -u`" }),
          ),
        );
      });
    }
    const said = { stdout: "", stderr: "" };
    this.child = child;
    running.add(child);
    return new Promise((resolve, reject) => {
      const finish = (failure?: string): void => {
        clearTimeout(timer);
        for (const stream of [child.stdout, child.stderr]) stream.destroy();
        const complaint = said.stderr.trim().split("\n")[0].slice(0, 200);
        if (failure) reject(new BurstlineError("ENODEV", `the command ${failure}${complaint && `: ${complaint}`}`));
        else resolve(said.stdout);
      };
      const timer = setDeadline(() => {
        end(child);
        finish(`was ended after ${TIME_LIMIT_MS / 1000} s`);
      }, TIME_LIMIT_MS);
      // Something that it left running may keep the pipe open, so a whole line and success are enough.
      const finishIfAnswered = (): void => {
        if (child.exitCode !== 0 || !said.stdout.includes("\n")) return;
        running.delete(child);
        finish();
      };
      for (const name of ["stdout", "stderr"] as const) {
        child[name].setEncoding("utf8").on("data", (text: string) => {
          if (said[name].length < MAX_OUTPUT) said[name] += text;
          finishIfAnswered();
        });
      }
      child.on("exit", finishIfAnswered).on("error", (error) => finish(`could not be run (${error.message})`));
      child.on("close", (status, signal) => {
        running.delete(child);
        finish(status === 0 ? undefined : `ended with ${signal ?? `status ${status}`}`);
      });
    });
  }
}
