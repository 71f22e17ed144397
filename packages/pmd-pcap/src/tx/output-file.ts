import {
  type BigIntStats,
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  realpathSync,
  rmSync,
  statSync,
} from "node:fs";
import { isatty } from "node:tty";
import { pipes } from "@burstline/core/kit";
import type { CaptureName } from "../files/capture-name.ts";
import { claimFile } from "../files/claims.ts";
import { withFile } from "../files/errors.ts";

const { O_APPEND, O_CREAT, O_NONBLOCK, O_WRONLY } = constants;

export interface OutputFile {
  readonly stats: BigIntStats;
  /** A pipe or a terminal, whose reader may pause. */
  readonly hasReader: boolean;
  /** Gives the descriptor, or -1 while a FIFO has no reader. */
  connect(): number;
  /** Discards what the file held before, the first time that it is called. */
  takeOver(): void;
  /** A file that was never taken over is left as it was found, or as absent. */
  close(): void;
}

/** Opens and claims an output, and changes nothing in it. */
export function openOutput({ path, label }: CaptureName): OutputFile {
  return withFile(label, () => {
    const found = statSync(path, { bigint: true, throwIfNoEntry: false });
    // Before it is opened, so that an input which is also read-only is refused for the right reason.
    if (found) claimFile(found, "write", label)();
    const openPipe = (): number => pipes.open(path) ?? -1;
    let fd = found?.isFIFO() ? openPipe() : openSync(path, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK);
    const stats = found ?? fstatSync(fd, { bigint: true });
    const release = claimFile(stats, "write", label);
    const created = found ? undefined : realpathSync(path);
    let taken = false;
    return {
      stats,
      hasReader: stats.isFIFO() || isatty(fd),
      connect() {
        if (fd < 0) fd = openPipe();
        return fd;
      },
      takeOver() {
        if (!taken && stats.isFile()) withFile(label, () => ftruncateSync(fd));
        taken = true;
      },
      close() {
        release();
        withFile(label, () => {
          if (fd >= 0) closeSync(fd);
          if (created && !taken && statSync(created, { throwIfNoEntry: false })?.size === 0) rmSync(created);
        });
      },
    };
  });
}
