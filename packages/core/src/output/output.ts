// Standard output and standard error, from any thread, with no thread ever stuck on a reader that does not read.
import type { Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Worker } from "node:worker_threads";
import { Deadline } from "../time/deadline.ts";
import { BACKLOG_LIMIT, type Text } from "./backlog.ts";
import { Descriptor, type Stream } from "./descriptor.ts";
import { Outlet } from "./outlet.ts";
import { napFor, RelayReceiver, RelaySender, type RelaySetup } from "./relay.ts";

const STREAMS = ["stdout", "stderr"] as const;
/** Nothing is kept beyond this many waiting bytes. */
const MOST_BYTES = 32 << 20;
/** At the exit, how long a reader may take nothing, and how long it has in all. */
const EXIT_PATIENCE_MS = 1000;
const EXIT_LIMIT_MS = 5000;
const LOOK_MS = 5;

const senders: Partial<Record<Stream, RelaySender>> = {};
const receivers = new Set<RelayReceiver>();
let opened: Record<Stream, Outlet> | undefined;

function outlets(): Record<Stream, Outlet> {
  if (opened) return opened;
  const tell = (notice: string): void =>
    senders.stderr ? senders.stderr.write(`${notice}\n`) : outlets().stderr.write(`${notice}\n`);
  const [stdout, stderr] = STREAMS.map((stream) => new Outlet(new Descriptor(stream), tell));
  // One reader gets both in the order in which they were written.
  opened = { stdout, stderr: stderr.descriptor.hasReaderOf(stdout.descriptor) ? stdout : stderr };
  process.on("exit", flushAtExit);
  return opened;
}

/** Sends all text to standard error, since standard output carries a capture. Call it before any worker starts. */
export function keepStandardOutputClear(): void {
  outlets().stdout = outlets().stderr;
}

const distinctOutlets = (): Outlet[] => [...new Set(Object.values(outlets()))];

function collect(): void {
  for (const receiver of receivers) receiver.collect();
}

function flushAtExit(): void {
  collect();
  const limit = new Deadline(EXIT_LIMIT_MS);
  for (const outlet of distinctOutlets()) {
    let patience = new Deadline(EXIT_PATIENCE_MS);
    while (outlet.waiting > 0 && !patience.passed() && !limit.passed()) {
      if (outlet.flush()) patience = new Deadline(EXIT_PATIENCE_MS);
      else napFor(1);
    }
    outlet.discard();
  }
}

/** Writes what comes unasked, such as a log's line. If the reader is far behind it is dropped, and that is said. */
export function writeNow(stream: Stream, text: Text): void {
  const { backlog } = outlets()[stream];
  if (senders[stream]) senders[stream].write(text);
  else if (backlog.dropping || (backlog.bytes >= BACKLOG_LIMIT && backlog.stalled)) backlog.drop(text);
  else writeAnswer(stream, text);
}

/** Writes what the user has asked for. Far more of that can wait, and `outputTaken` keeps it from coming to more. */
export function writeAnswer(stream: Stream, text: Text): void {
  const outlet = outlets()[stream];
  if (outlet.waiting < MOST_BYTES) outlet.write(text);
  else outlet.backlog.drop(text);
}

interface Wait {
  /** How many bytes may still be waiting. */
  readonly leaving?: number;
  /** It gives up once the reader has taken nothing for this many milliseconds. */
  readonly patience?: number;
  readonly signal?: AbortSignal;
}

/** Resolves when the reader has caught up. */
export async function outputTaken({ leaving = 0, patience = Infinity, signal }: Wait = {}): Promise<void> {
  for (const outlet of distinctOutlets()) {
    while (outlet.waiting > leaving && outlet.backlog.stillFor < patience && !signal?.aborted) await sleep(LOOK_MS);
  }
}

/** Sends this thread's `process.stdout` and `process.stderr`, and so its console, the same way. */
export function takeOverStandardStreams(write: (stream: Stream, text: Text) => void): void {
  for (const stream of STREAMS) {
    const writable: Writable = process[stream];
    writable._writev = undefined;
    writable._write = (chunk, encoding, done) => {
      write(stream, typeof chunk === "string" && encoding !== "utf8" ? Buffer.from(chunk, encoding) : chunk);
      done();
    };
  }
}

/** Starts a worker whose output this thread writes. The worker gives `setup` to `printThroughRelay`. */
export function withRelay(start: (setup: RelaySetup) => Worker): Worker {
  const receiver = new RelayReceiver(outlets());
  try {
    const worker = start(receiver.setup);
    receivers.add(receiver);
    // What it has printed comes before whatever is printed about its answer.
    return worker
      .on("message", () => receiver.collect())
      .once("exit", () => {
        receiver.close();
        receivers.delete(receiver);
      });
  } catch (error) {
    receiver.close();
    throw error;
  }
}

export function printThroughRelay({ port, backlogs }: RelaySetup): void {
  for (const stream of STREAMS) {
    const backlog = backlogs[stream];
    if (backlog) senders[stream] = new RelaySender(port, stream, backlog);
  }
  takeOverStandardStreams(writeNow);
}
