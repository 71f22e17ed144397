import { EventEmitter } from "node:events";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { Worker } from "node:worker_threads";
import { BurstlineError } from "@burstline/config";
import { allocate, free } from "../arena/allocator.ts";
import { signal } from "../arena/ordering.ts";
import { closeShelters } from "../arena/shelter.ts";
import { asShortage } from "../limits/shortage.ts";
import { startThread } from "../limits/threads.ts";
import { compileOnce } from "../loading/import-module.ts";
import { reclaimCaches } from "../mempool/mempool.ts";
import { withRelay } from "../output/output.ts";
import { guardProcess } from "../process/guard.ts";
import { doom } from "../threads/passage.ts";
import { settlesWithin } from "../time/deadline.ts";
import { terminateWorker } from "./debugger.ts";
import type { Compilation, Message, WorkerSetup } from "./protocol.ts";
import type { Recipe } from "./recipe.ts";
import { hasEnded, Watchdog } from "./watchdog.ts";

const BLOCKED_MS = 1000;

export interface LcoreOptions {
  /** Keeps polling when there is no traffic, where the lcore would otherwise sleep. */
  readonly busyPoll?: boolean;
  /** An lcore that leaves a call unanswered for this many milliseconds is ended, unless a debugger has paused it. The default is 10,000. */
  readonly patience?: number;
}

interface LcoreEvents {
  report: [data: unknown];
  /** The thread has ended without being asked to. */
  died: [cause: Error];
  /** One poll has lasted for as long as its `patience`. It may be waiting for a pipe, so only a call ends it. */
  stalled: [];
}

interface Pending {
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

function startWorker(setup: Omit<WorkerSetup, "output">): Worker {
  const name = `lcore ${setup.id}`;
  // Given as a file, the entry would be refused in a program that Node runs with --input-type.
  const entry = `import(${JSON.stringify(pathToFileURL(createRequire(import.meta.url).resolve("#worker")))})`;
  // A file that the thread opens may outlive it, in a queue that another lcore takes over.
  const options = { eval: true, name, trackUnmanagedFds: false };
  return withRelay((output) =>
    startThread(name, entry, {
      ...options,
      workerData: { ...setup, output } satisfies WorkerSetup,
      transferList: [output.port],
    }),
  );
}

/** A worker thread that polls. The main thread changes what it does by calling functions on it, between two polls. */
export class Lcore extends EventEmitter<LcoreEvents> {
  readonly id: number;
  private readonly worker: Worker;
  private readonly generation: number;
  private readonly watchdog: Watchdog;
  private readonly pending: Pending[] = [];
  private readonly exited: Promise<void>;
  /** Why the thread is ending, once it is. */
  private end: Error | undefined;
  private asked = false;

  constructor(id: number, { busyPoll = false, patience = 10_000 }: LcoreOptions = {}) {
    super();
    guardProcess();
    this.id = id;
    this.generation = allocate(8, { purpose: `lcore ${id}` });
    const workerData = { id, busyPoll, generation: this.generation, pulse: this.generation + 4 };
    try {
      this.worker = startWorker(workerData);
    } catch (error) {
      free(this.generation);
      throw error;
    }
    const { threadId } = this.worker;
    this.worker.on("message", (message: Message) => this.receive(message));
    this.worker.on("error", (cause: NodeJS.ErrnoException) => {
      const died = new BurstlineError("EIO", `lcore ${id} died: ${cause?.message ?? cause}`, { cause });
      this.end ??= cause?.code === "ERR_WORKER_INIT_FAILED" ? (asShortage(cause, `start lcore ${id}`) ?? died) : died;
    });
    this.watchdog = new Watchdog({
      threadId,
      pulse: workerData.pulse,
      patience,
      stalled: () => this.emit("stalled"),
      unanswered: (milliseconds) => this.giveUp(milliseconds / 1000),
    });
    this.exited = new Promise((resolve) => {
      this.worker.once("exit", () => {
        this.watchdog.end();
        this.bury(threadId);
        resolve();
      });
    });
  }

  get alive(): boolean {
    return this.end === undefined;
  }

  /**
   * Runs the recipe's function on the lcore, with an `LcoreSelf` as its second argument. When the promise settles,
   * the lcore has left whatever it was polling before the call, so what only that used can be freed.
   */
  async call<T>(recipe: Recipe<T>): Promise<T> {
    if (this.end) await this.exited.then(() => Promise.reject(this.end));
    this.worker.postMessage(recipe);
    signal(this.generation);
    this.watchdog.called();
    return new Promise<T>((resolve, reject) => this.pending.push({ resolve, reject }));
  }

  /** Ends the thread, wherever it is. Take its poller away first, or the packets that it holds are lost. */
  async stop(): Promise<void> {
    this.asked = this.alive;
    this.end ??= new BurstlineError("ENODEV", `lcore ${this.id} has been stopped`);
    await this.terminate();
  }

  private async terminate(): Promise<void> {
    this.watchdog.end();
    await doom(this.worker.threadId);
    const reopen = closeShelters();
    const ending = terminateWorker(this.worker);
    // One that is blocked in the kernel will enter no shelter, and must not keep the others out of theirs.
    await settlesWithin(BLOCKED_MS, ending).then(reopen);
    const ended = await hasEnded(ending);
    // It runs no more of its code, so to all who wait for it, it has exited.
    if (!ended) this.worker.emit("exit", 1);
    await this.exited;
  }

  private receive(message: Message): void {
    if (message.kind === "report") {
      this.emit("report", message.data);
      return;
    }
    if (message.kind === "compile") {
      const reply = (compilation: Compilation): void => message.replyTo.postMessage(compilation);
      compileOnce(message.url).then(
        (module) => reply({ module }),
        (error) => reply({ problem: error.message }),
      );
      return;
    }
    const call = this.pending.shift() as Pending;
    this.watchdog.answered();
    if (message.kind === "result") call.resolve(message.value);
    else call.reject(message.code ? new BurstlineError(message.code, (message.error as Error).message) : message.error);
  }

  private giveUp(seconds: number): void {
    this.end ??= new BurstlineError("ETIMEDOUT", `lcore ${this.id} did not answer for ${seconds} s, and was ended`);
    void this.terminate();
  }

  private bury(threadId: number): void {
    this.end ??= new BurstlineError("EIO", `lcore ${this.id} exited`);
    reclaimCaches(threadId);
    free(this.generation);
    for (const call of this.pending.splice(0)) call.reject(this.end);
    if (!this.asked) this.emit("died", this.end);
  }
}
