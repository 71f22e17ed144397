// esbuild works in a child process, which may be killed or fail to start. Its library would then refuse for good.
import type { ChildProcess, SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import { BurstlineError } from "@burstline/config";
import type * as Esbuild from "esbuild";
import { loadLazily, requireDescriptors } from "../limits/loading.ts";
import { asShortage, shortageOf } from "../limits/shortage.ts";

const ATTEMPT = "run the compiler";
const MAX_COMPLAINT = 2000;
/** How the library says that its child has gone. */
const LOST = /^The service (was stopped|is no longer running)/;

/** The life of one child. */
class Service {
  private child: ChildProcess | undefined;
  private complaint = "";
  private closed: Promise<unknown> = Promise.resolve();
  private failure: Promise<BurstlineError> | undefined;

  /**
   * The library starts its child within the first call, and has no setting for where the child's errors go. Out of
   * threads, the child would print pages of stacks on our terminal.
   */
  watchingSpawn<T>(call: () => T): T {
    const childProcess: typeof import("node:child_process") = createRequire(import.meta.url)("node:child_process");
    const { spawn } = childProcess;
    const watched = (command: string, args: string[], options: SpawnOptions): ChildProcess =>
      this.adopt(spawn(command, args, { ...options, stdio: "pipe" }));
    childProcess.spawn = watched as typeof spawn;
    try {
      return call();
    } finally {
      childProcess.spawn = spawn;
    }
  }

  /** Clears the way for a new child, once for all the builds that were under way, and says why this one has gone. */
  end(esbuild: typeof Esbuild, cause: unknown): Promise<BurstlineError> {
    if (!this.failure) {
      this.child?.ref();
      void esbuild.stop();
      this.failure = this.closed.then((error) => this.explain(error instanceof Error ? error : cause));
    }
    return this.failure;
  }

  get neverStarted(): boolean {
    return this.child !== undefined && this.child.pid === undefined;
  }

  private adopt(child: ChildProcess): ChildProcess {
    this.child = child;
    this.closed = once(child, "close").catch((error) => error);
    const stderr = child.stderr as Socket | undefined;
    stderr?.on("data", (text) => (this.complaint = (this.complaint + text).slice(0, MAX_COMPLAINT))).unref();
    return child;
  }

  private explain(cause: unknown): BurstlineError {
    if (/new OS thread|pthread_create/.test(this.complaint)) return shortageOf("threads", ATTEMPT, cause);
    const [said] = this.complaint.trim().split("\n");
    const signal = this.child?.signalCode;
    const reason = said || (signal ? `it was ended by ${signal}` : (cause as Error).message);
    const message = `cannot ${ATTEMPT}: ${reason}. If memory is short, free some; then try again`;
    return asShortage(cause, ATTEMPT) ?? new BurstlineError("EIO", message, { cause });
  }
}

let current = new Service();

/** As esbuild's `build`. If the child has gone, before or meanwhile, another gets one try. */
export async function build<Options extends Esbuild.BuildOptions>(
  options: Esbuild.SameShape<Esbuild.BuildOptions, Options>,
): Promise<Esbuild.BuildResult<Options>> {
  const esbuild = await loadLazily("the compiler", () => import("esbuild"));
  for (let tries = 1; ; tries++) {
    // The plugins open files, and resolve packages.
    requireDescriptors(ATTEMPT);
    const service = current;
    try {
      return await service.watchingSpawn(() => esbuild.build(options));
    } catch (error) {
      const { message, errors: [first] = [] } = error as Esbuild.BuildFailure;
      if (!service.neverStarted && !LOST.test(first?.text ?? message))
        throw asShortage(first?.detail ?? error, ATTEMPT) ?? error;
      if (current === service) current = new Service();
      const failure = await service.end(esbuild, error);
      if (tries === 2) throw failure;
    }
  }
}
