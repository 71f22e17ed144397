// The main thread cannot rescue itself from a page that has gone, so a thread of its own watches the files' sizes.
import type { Worker } from "node:worker_threads";
import { startThread } from "@burstline/core/kit";

export enum Hold {
  Free,
  /** The thread is using the descriptor and the mappings. */
  Taken,
  Withdrawn,
}

/** A file, and where this process has mapped it. A later one with the same `id` takes its place. */
export interface Watch {
  readonly id: number;
  readonly fd: number;
  readonly leastSize: number;
  readonly mappings: readonly { readonly pointer: bigint; readonly length: number }[];
  /** One shared `Hold`. */
  readonly hold: Int32Array;
}

/** The main thread's side. Its thread lasts as long as the process, and does not keep that alive. */
export class Rescuer {
  private readonly worker: Worker;

  /** `blanked` is called once zeros lie in the place of a file that has shrunk. */
  constructor(blanked: (id: number) => void, ended: () => void) {
    const entry = new URL("./rescuer-thread.js", import.meta.url);
    this.worker = startThread("the thread that watches peers' memory", entry, { execArgv: [] });
    this.worker.on("message", blanked).on("error", ended).unref();
  }

  /** After this, the descriptor may be closed and the mappings undone. */
  static withdraw(hold: Int32Array): void {
    while (Atomics.compareExchange(hold, 0, Hold.Free, Hold.Withdrawn) === Hold.Taken)
      Atomics.wait(hold, 0, Hold.Taken, 1);
  }

  watch(watch: Watch): void {
    this.worker.postMessage(watch);
  }
}
