// An lcore does not return to its event loop while it polls, so it cannot try a write again later. It hands its text to
// the thread that started it.
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { sheltered } from "../arena/shelter.ts";
import { Deadline } from "../time/deadline.ts";
import { BACKLOG_LIMIT, Backlog, STALL_MS, type Text } from "./backlog.ts";
import type { Stream } from "./descriptor.ts";
import type { Outlet } from "./outlet.ts";

/** Roughly what a message costs to keep, besides its text. */
const OVERHEAD = 256;
const MOST_MESSAGES = (2 * BACKLOG_LIMIT) / OVERHEAD + 2;
/** A reader that takes this much in `STALL_MS` is waited for, and loses nothing. */
const ROOM = 128 << 10;

type Message = [Stream, Text];

/** The lcore's end. */
export interface RelaySetup {
  readonly port: MessagePort;
  /** Only of the streams that have a reader. */
  readonly backlogs: Partial<Record<Stream, BigInt64Array>>;
}

const nap = new Int32Array(new SharedArrayBuffer(4));

export function napFor(milliseconds: number): void {
  Atomics.wait(nap, 0, 0, milliseconds);
}

/** One stream of an lcore. */
export class RelaySender {
  private readonly port: MessagePort;
  private readonly stream: Stream;
  private readonly backlog: Backlog;
  /** From a wait that was in vain until the reader has caught up. */
  private readerIsSlow = false;

  constructor(port: MessagePort, stream: Stream, backlog: BigInt64Array) {
    this.port = port;
    this.stream = stream;
    this.backlog = new Backlog(backlog);
  }

  write(text: Text): void {
    if (this.backlog.dropping || !this.hasRoom()) this.backlog.drop(text);
    else this.send(text);
  }

  private send(text: Text): void {
    // A view would take the whole of its buffer along.
    const message: Message = [this.stream, typeof text === "string" ? text : new Uint8Array(text)];
    sheltered(() => {
      this.backlog.add(text.length + OVERHEAD);
      this.port.postMessage(message);
    });
  }

  private hasRoom(): boolean {
    const { backlog } = this;
    if (backlog.bytes === 0) this.readerIsSlow = false;
    if (backlog.bytes < BACKLOG_LIMIT) return true;
    for (const deadline = new Deadline(STALL_MS); !this.readerIsSlow; napFor(1)) {
      if (backlog.bytes < BACKLOG_LIMIT - ROOM) return true;
      this.readerIsSlow = backlog.stalled || deadline.passed();
    }
    return false;
  }
}

export class RelayReceiver {
  readonly setup: RelaySetup;
  private readonly port: MessagePort;
  private readonly outlets: Record<Stream, Outlet>;

  constructor(outlets: Record<Stream, Outlet>) {
    const { port1, port2 } = new MessageChannel();
    const shared = ({ descriptor, backlog }: Outlet) => (descriptor.hasReader ? backlog.words : undefined);
    this.outlets = outlets;
    this.port = port1.on("message", (message) => this.pass(message));
    this.port.unref();
    this.setup = { port: port2, backlogs: { stdout: shared(outlets.stdout), stderr: shared(outlets.stderr) } };
  }

  /** Takes, now, what the lcore has sent so far. */
  collect(): void {
    for (let count = 0; count < MOST_MESSAGES; count++) {
      const received = receiveMessageOnPort(this.port);
      if (!received) return;
      this.pass(received.message);
    }
  }

  close(): void {
    this.collect();
    this.port.close();
  }

  private pass([stream, text]: Message): void {
    this.outlets[stream].write(text);
    this.outlets[stream].backlog.add(-text.length - OVERHEAD);
  }
}
