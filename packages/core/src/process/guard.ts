// Two things that Node does, and a data plane must not. This imports nothing of ours, so a launcher can load it first.
import { closeSync, openSync } from "node:fs";
import { isatty } from "node:tty";
import { isMainThread } from "node:worker_threads";

/** The module is in two bundles. */
const GUARDED = Symbol.for("burstline.guarded");

/** At its exit Node 20 gives each terminal its modes back, and aborts if one has hung up. */
function replaceIfLost(terminals: readonly number[]): void {
  for (const fd of terminals.filter((each) => !isatty(each))) {
    try {
      closeSync(fd);
      openSync("/dev/null", "r+");
    } catch {
      // A closed one serves as well.
    }
  }
}

/** From now on SIGUSR1 opens no debugger, and a terminal that has gone does not crash the exit. */
export function guardProcess(): void {
  if (!isMainThread || process.platform === "win32" || GUARDED in process) return;
  Object.defineProperty(process, GUARDED, { value: true });
  process.on("SIGUSR1", () => {});
  const terminals = [0, 1, 2].filter(isatty);
  process.on("exit", () => replaceIfLost(terminals));
}
