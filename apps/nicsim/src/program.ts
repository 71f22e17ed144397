import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { constants as access, accessSync, statSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { BurstlineError } from "@burstline/config";
import { honourNohup } from "@burstline/linux/internal";

const ENDING: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
const PASSED_ON: readonly NodeJS.Signals[] = [...ENDING, "SIGUSR1", "SIGUSR2"];
/** Node starts a child with no signal ignored. */
const IGNORING_HANG_UP = ["/bin/sh", "-c", 'trap "" HUP; exec "$@"', "sh"];

const statusOf = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

function isExecutable(path: string): boolean {
  try {
    accessSync(path, access.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function isCommand(name: string): boolean {
  if (name.includes("/")) return isExecutable(name);
  return (process.env.PATH ?? "").split(":").some((folder) => isExecutable(join(folder, name)));
}

/** What the program needs to find the cards. */
export interface Additions {
  readonly environment?: Record<string, string>;
  readonly arguments?: readonly string[];
  /** It gets them as 3, 4 and so on. */
  readonly descriptors?: readonly number[];
}

/** The user's program. It gets this process's input and output, and its signals from the moment that this is made. */
export class Program {
  private readonly argv: readonly string[];
  private child: ChildProcess | undefined;
  private earlySignal: NodeJS.Signals | undefined;

  constructor(argv: readonly string[]) {
    if (!isCommand(argv[0])) throw new BurstlineError("ENOENT", `${argv[0]}: there is no such program`);
    this.argv = argv;
    for (const signal of PASSED_ON.filter((each) => each !== "SIGHUP" || !honourNohup())) {
      process.on(signal, () => {
        if (this.child) this.child.kill(signal);
        else if (ENDING.includes(signal)) this.earlySignal = signal;
      });
    }
  }

  /** Returns the exit status, as a shell would give it. */
  async run({ environment, arguments: more = [], descriptors = [] }: Additions): Promise<number> {
    if (this.earlySignal) return statusOf(this.earlySignal);
    // If nicsim is killed outright, a program left behind would poll a dead card for ever.
    const tether = isCommand("setpriv") ? ["setpriv", "--pdeathsig", "KILL", "--"] : [];
    const [command, ...args] = [...tether, ...(honourNohup() ? IGNORING_HANG_UP : []), ...this.argv, ...more];
    this.child = spawn(command, args, {
      stdio: ["inherit", "inherit", "inherit", ...descriptors],
      env: { ...process.env, ...environment },
    });
    const [status, signal] = await once(this.child, "exit");
    return status ?? statusOf(signal);
  }
}
