// An lcore does not return to its event loop while it polls, so it cannot try a write again later. It hands its text to
// the thread that started it.
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { sheltered } from "../arena/shelter.ts";
import { Deadline } from "../time/deadline.ts";
import { BACKLOG_LIMIT, Backlog, STALL_MS, type Text } from "./backlog.ts";
import type { Stream } from "./descriptor.ts";
import type { Outlet } from "./outlet.ts";

const MOST_MESSAGES = 4096;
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

function comesSoon(condition: () => boolean): boolean {
  for (const deadline = new Deadline(STALL_MS); !condition(); napFor(1)) if (deadline.passed()) return false;
  return true;
}

/** One stream of an lcore. */
export class RelaySender {
  private readonly port: MessagePort;
  private readonly stream: Stream;
  private readonly backlog: Backlog;
  // After a wait in vain there is no other until that side has caught up, so that it does not slow the packets.
  private writerIsBusy = false;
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
      this.backlog.addMessages(1, text.length);
      this.port.postMessage(message);
    });
  }

  private hasRoom(): boolean {
    const { backlog } = this;
    if (backlog.messages < MOST_MESSAGES) this.writerIsBusy = false;
    else this.writerIsBusy ||= !comesSoon(() => backlog.messages < MOST_MESSAGES / 2);
    if (this.writerIsBusy) return false;
    if (backlog.bytes === 0) this.readerIsSlow = false;
    if (backlog.bytes < BACKLOG_LIMIT) return true;
    this.readerIsSlow ||= backlog.stalled || !comesSoon(() => backlog.bytes < BACKLOG_LIMIT - ROOM);
    return !this.readerIsSlow;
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
    for (let count = 0; count < 2 * MOST_MESSAGES; count++) {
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
    this.outlets[stream].backlog.addMessages(-1, text.length);
  }
}
