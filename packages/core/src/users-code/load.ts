// Runs the top level of a user's file, and its `build`, on the main thread, which has to stay free for all else.
import { Console } from "node:console";
import { createRequire } from "node:module";
import { Writable } from "node:stream";
import { pathToFileURL } from "node:url";
import { withoutBlocking } from "../files/text-file.ts";
import { Lcore } from "../lcore/lcore.ts";
import { awaitsAtTopLevel, type Exports, exportsOf, type ModuleSource } from "../loading/modules.ts";
import { settlesWithin } from "../time/deadline.ts";
import { asUsersCode, catchAllStrays, forgetStrays, interceptProcess } from "./strays.ts";
import { awaitWithin, type Limit, loadingLimit, runWithin, TooSlow } from "./time-limits.ts";

/** A top level that takes longer has to show on another thread that it ends at all. */
const QUICK_MS = 1000;
/** No lcore has it. */
const TRIAL_ID = -1;

const nothing = (): void => {};

/** On the trial's thread. It prints nothing, and takes nothing from a pipe. */
export async function runOnTrial(module: ModuleSource): Promise<void> {
  globalThis.console = new Console(new Writable({ write: (_chunk, _encoding, done) => done() }));
  catchAllStrays(nothing);
  await withoutBlocking(() => exportsOf(module), { signal: AbortSignal.abort() });
}

async function callOnce(thread: Promise<Lcore>, module: ModuleSource): Promise<void> {
  const ours = pathToFileURL(createRequire(import.meta.url).resolve("@burstline/core/internal")).href;
  await (await thread).call({ module: ours, export: "runOnTrial", args: module });
}

/** Fails only if the top level does not end. Any other mistake shows when the main thread runs it. */
async function tryOnAnotherThread(module: ModuleSource, limit: Limit): Promise<void> {
  const thread = (async () => new Lcore(TRIAL_ID, { patience: 2 * (limit.milliseconds as number) }))();
  try {
    await awaitWithin(limit, callOnce(thread, module).catch(nothing));
  } finally {
    // It may be waiting in the kernel, where it cannot be ended.
    await settlesWithin(
      QUICK_MS,
      thread.then((lcore) => lcore.stop()),
    );
  }
}

/** As `exportsOf`, but the top level can neither keep the thread nor end the process. */
export async function exportsOfUsersFile(file: string, module: ModuleSource, signal?: AbortSignal): Promise<Exports> {
  const limit = { what: "its top level", milliseconds: await loadingLimit(), signal };
  interceptProcess();
  forgetStrays();
  return exportsOf(module, async (topLevel) => {
    const runFor = (milliseconds: number | undefined): Promise<Exports> =>
      withoutBlocking(
        () => asUsersCode({ file, mayExit: false }, () => runWithin({ ...limit, milliseconds }, topLevel)),
        { signal },
      );
    if (limit.milliseconds === undefined) return runFor(undefined);
    // What follows an `await` cannot be interrupted on this thread.
    if (!awaitsAtTopLevel(module)) {
      try {
        return await runFor(QUICK_MS);
      } catch (error) {
        if (!(error instanceof TooSlow)) throw error;
      }
    }
    await tryOnAnotherThread(module, limit);
    return runFor(limit.milliseconds);
  });
}

/** Runs the `build` of a user's file. What that starts may end the process later, as a test does when it is done. */
export async function runUsersBuild<T>(file: string, build: () => T | Promise<T>, signal?: AbortSignal): Promise<T> {
  const limit = { what: `build, in ${file},`, milliseconds: await loadingLimit(), signal };
  const origin = { file, mayExit: false };
  const built = await asUsersCode(origin, () => runWithin(limit, build));
  origin.mayExit = true;
  return built;
}
