// A command cannot wait for its reader, as it holds up every other. So what it prints is kept, within one budget.
import { BurstlineError } from "@burstline/config";
import type { ServerWritableStream } from "@grpc/grpc-js";
import { MAX_UNREAD_BYTES } from "../limits.ts";
import { statusOf } from "../statuses.ts";

/** Roughly what a message costs to keep, besides its bytes. */
const OVERHEAD = 256;

type Call = ServerWritableStream<object, object>;

/** The responses of one stream that its reader has not yet taken. Only one at a time is handed to gRPC. */
export class Outbox<Message extends object = object> {
  /** Nothing more is sent after this. */
  readonly ended: AbortSignal;
  private readonly end = new AbortController();
  private readonly call: Call;
  private readonly all: Set<Outbox>;
  private readonly queue: { readonly message: Message; readonly size: number }[] = [];
  private bytes = 0;
  private writing = false;
  private lastRead = performance.now();
  private emptied = (): void => {};
  private finish: (() => void) | undefined;

  /** `all` are those that share the budget. */
  constructor(call: Call, all: Set<Outbox>) {
    this.ended = this.end.signal;
    this.call = call;
    this.all = all.add(this);
    call.once("cancelled", () => this.discard());
  }

  get unread(): number {
    return this.queue.length + Number(this.writing);
  }

  /** `bytes` counts what makes this message a large one. */
  send(message: Message, bytes = 0): void {
    const size = bytes + OVERHEAD;
    this.makeRoom(size);
    if (this.ended.aborted) return;
    this.queue.push({ message, size });
    this.bytes += size;
    if (!this.writing) this.writeNext();
  }

  /** For a sender that can wait. Resolves when nothing is unread, or the stream has ended, or `orElse` fires. */
  async taken(orElse?: AbortSignal): Promise<void> {
    const signals = orElse ? [this.ended, orElse] : [this.ended];
    if (this.unread === 0 || signals.some(({ aborted }) => aborted)) return;
    await new Promise<void>((resolve) => {
      this.emptied = resolve;
      for (const signal of signals) signal.addEventListener("abort", this.emptied);
    });
    for (const signal of signals) signal.removeEventListener("abort", this.emptied);
  }

  /** After what is waiting. With an error, that is the stream's status. */
  close(error?: unknown): void {
    if (this.ended.aborted) return;
    this.end.abort();
    this.finish = () => {
      this.discard();
      if (error === undefined) this.call.end();
      else this.call.emit("error", statusOf(error));
    };
    if (!this.writing) this.writeNext();
  }

  /** Without what is waiting. */
  drop(reason: string): void {
    this.discard();
    this.call.emit("error", statusOf(new BurstlineError("ENOSPC", reason)));
  }

  private discard(): void {
    this.end.abort();
    this.all.delete(this);
    this.queue.length = 0;
    this.finish = undefined;
  }

  /** At the cost of the reader that has been still for longest. */
  private makeRoom(size: number): void {
    while (!this.ended.aborted) {
      const holders = [...this.all].filter((each) => each.bytes > 0);
      if (holders.reduce((sum, each) => sum + each.bytes, size) <= MAX_UNREAD_BYTES) return;
      const [stalest = this] = holders.sort((one, other) => one.lastRead - other.lastRead);
      stalest.drop(`the output is cut short: at most ${MAX_UNREAD_BYTES >> 20} MiB can wait to be read`);
    }
  }

  private writeNext(): void {
    const next = this.queue.shift();
    this.lastRead = performance.now();
    this.writing = next !== undefined;
    if (!next) {
      this.emptied();
      return void this.finish?.();
    }
    this.bytes -= next.size;
    this.call.write(next.message, () => this.writeNext());
  }
}
