import { MAX_MESSAGE_BYTES } from "../stage/messages.ts";

const MAX_WAITING = 4096;

/** A message from a stage, with its data encoded. */
export interface Posted {
  readonly node: string;
  readonly message: string;
  readonly bytes: Uint8Array;
}

/** A small message counts for more than it has, so that one sum bounds both their number and their bytes. */
const costOf = ({ bytes }: Posted): number => Math.max(bytes.length, MAX_MESSAGE_BYTES / MAX_WAITING);

/** Bounds what an lcore has posted and the main thread has yet to read. Each of the two has one, on the same word. */
export class Mailbox {
  readonly waiting: Int32Array;

  constructor(waiting: Int32Array = new Int32Array(new SharedArrayBuffer(4))) {
    this.waiting = waiting;
  }

  /** False if there is no room. */
  admit(posted: Posted): boolean {
    if (Atomics.load(this.waiting, 0) + costOf(posted) > MAX_MESSAGE_BYTES) return false;
    Atomics.add(this.waiting, 0, costOf(posted));
    return true;
  }

  release(posted: Posted): void {
    Atomics.sub(this.waiting, 0, costOf(posted));
  }
}
