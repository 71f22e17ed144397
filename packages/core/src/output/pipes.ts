// What the writers of captures share, where the file is a pipe whose reader may pause for as long as it likes.
import { constants, openSync, writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { writeAnswer } from "./output.ts";

/** PIPE_BUF: a pipe takes this much whole, or not at all. */
const ATOMIC_BYTES = process.platform === "linux" ? 4096 : 512;
const LOOK_MS = 5;

/** A capture that has been closed, and goes on writing what its reader has yet to take. */
export interface Leftover {
  /** How messages name it. */
  readonly label: string;
  /** Resolves to whether the reader got everything. */
  readonly written: Promise<boolean>;
  /** Asked only as the process exits. */
  unwrittenPackets(): number;
}

const leftovers = new Set<Leftover>();
let someFailed = false;

const hasCode = (error: unknown, code: string): boolean => (error as NodeJS.ErrnoException).code === code;

function tellOfLosses(): void {
  for (const each of leftovers)
    writeAnswer("stderr", `${each.label}: the pipe's reader never took the last ${each.unwrittenPackets()} packets\n`);
}

/** Pipes that are written with no thread ever waiting for the reader. */
export const pipes = {
  /** Opens a FIFO for writing. Undefined while it has no reader, or descriptors are short. */
  open(path: string): number | undefined {
    try {
      return openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
    } catch (error) {
      if (["ENXIO", "EMFILE", "ENFILE"].some((code) => hasCode(error, code))) return undefined;
      throw error;
    }
  },

  /**
   * Where the write that begins with the record at `start` should end, so that a full pipe holds no part of a record.
   * Only a record that is too long for that can be taken in parts.
   */
  endOfWrite(start: number, end: number, sizeOfRecordAt: (at: number) => number): number {
    let at = start + sizeOfRecordAt(start);
    while (at < end && at + sizeOfRecordAt(at) - start <= ATOMIC_BYTES) at += sizeOfRecordAt(at);
    return at;
  },

  /** How many of the bytes the pipe has taken, which is 0 if it is full. */
  write(fd: number, bytes: Uint8Array, start: number, end: number): number {
    try {
      return writeSync(fd, bytes, start, end - start);
    } catch (error) {
      if (hasCode(error, "EAGAIN")) return 0;
      throw error;
    }
  },

  /** Says that it is waiting. If the process exits first, it says what was lost. */
  leave(leftover: Leftover): void {
    writeAnswer("stderr", `${leftover.label}: waiting for the pipe's reader to take the rest\n`);
    if (leftovers.size === 0) process.prependListener("exit", tellOfLosses);
    leftovers.add(leftover);
    void leftover.written.then((whole) => {
      someFailed ||= !whole;
      leftovers.delete(leftover);
      if (leftovers.size === 0) process.off("exit", tellOfLosses);
    });
  },

  /** For a program that calls `process.exit`: waits until nothing is left, or for the signal. False if a reader went away. */
  async drained(signal?: AbortSignal): Promise<boolean> {
    while (leftovers.size > 0 && !signal?.aborted) await sleep(LOOK_MS);
    return !someFailed;
  },
} as const;
