import { closeSync, constants, fstatSync, ftruncateSync, openSync, realpathSync, rmSync, statSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import type { CaptureName } from "../files/capture-name.ts";
import { claimFile } from "../files/claims.ts";
import { withFile } from "../files/errors.ts";

const { O_APPEND, O_CREAT, O_NONBLOCK, O_WRONLY } = constants;

export interface OutputFile {
  readonly fd: number;
  /** Discards what the file held before, the first time that it is called. */
  takeOver(): void;
  /** A file that was never taken over is left as it was found, or as absent. */
  close(): void;
}

function openWithoutWaiting(path: string, isPipe: boolean): number {
  try {
    return openSync(path, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK);
  } catch (cause) {
    if (!isPipe || (cause as NodeJS.ErrnoException).code !== "ENXIO") throw cause;
    throw new BurstlineError("EIO", "nothing reads this pipe; start its reader first", { cause });
  }
}

/** Opens and claims an output, and changes nothing in it. */
export function openOutput({ path, label }: CaptureName): OutputFile {
  return withFile(label, () => {
    const found = statSync(path, { bigint: true, throwIfNoEntry: false });
    // Before it is opened, so that an input which is also read-only is refused for the right reason.
    if (found) claimFile(found, "write", label)();
    const fd = openWithoutWaiting(path, found?.isFIFO() ?? false);
    const stats = fstatSync(fd, { bigint: true });
    const release = claimFile(stats, "write", label);
    const created = found ? undefined : realpathSync(path);
    let taken = false;
    return {
      fd,
      takeOver() {
        if (!taken && stats.isFile()) withFile(label, () => ftruncateSync(fd));
        taken = true;
      },
      close() {
        release();
        withFile(label, () => {
          closeSync(fd);
          if (created && !taken && statSync(created, { throwIfNoEntry: false })?.size === 0) rmSync(created);
        });
      },
    };
  });
}
