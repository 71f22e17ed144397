import type { Worker } from "node:worker_threads";
import { BurstlineError } from "@burstline/config";
import { startThread } from "@burstline/core/kit";
import type { FeedSetup, Reply, Request } from "./protocol.ts";

/** Keeps the thread's heap from growing with the length of a capture. */
const YOUNG_GENERATION_MB = 2;

/** The main thread's handle on the reader thread, which keeps the process alive only while it owes an answer. */
export class Reader {
  private static current: Reader | undefined;
  private readonly worker: Worker;
  private readonly unanswered = new Map<number, () => void>();
  private readonly feeds = new Map<number, { readonly label: string; fail(error: Error): void }>();

  /** One thread serves every port. It starts at the first use. */
  static shared(): Reader {
    Reader.current ??= new Reader();
    return Reader.current;
  }

  private constructor() {
    this.worker = startThread("the thread that reads captures", new URL("./reader-thread.js", import.meta.url), {
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    this.worker.on("message", (reply: Reply) => {
      if (reply.kind === "done") this.settle(reply.buffer);
      else this.feeds.get(reply.buffer)?.fail(new BurstlineError(reply.code, reply.message));
    });
    this.worker.on("error", (cause: Error) => this.bury(cause));
  }

  /** Resolves when the buffer is full, the input has ended, or a pipe has no more for now. */
  start(setup: FeedSetup, fail: (error: Error) => void): Promise<void> {
    this.feeds.set(setup.buffer, { label: setup.label, fail });
    return this.ask(setup.buffer, { kind: "start", setup });
  }

  async stop(buffer: number): Promise<void> {
    if (this.feeds.has(buffer)) await this.ask(buffer, { kind: "stop", buffer });
    this.feeds.delete(buffer);
  }

  private ask(buffer: number, request: Request): Promise<void> {
    this.worker.ref();
    this.worker.postMessage(request);
    return new Promise((resolve) => this.unanswered.set(buffer, resolve));
  }

  private settle(buffer: number): void {
    this.unanswered.get(buffer)?.();
    this.unanswered.delete(buffer);
    if (this.unanswered.size === 0) this.worker.unref();
  }

  private bury(cause: Error): void {
    Reader.current = undefined;
    for (const [buffer, { label, fail }] of this.feeds) {
      this.feeds.delete(buffer);
      this.settle(buffer);
      fail(new BurstlineError("EIO", `${label}: the thread that reads it died: ${cause.message}`, { cause }));
    }
  }
}
