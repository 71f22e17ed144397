import { sys } from "./sys.ts";

const POLLIN = 1;

/** Descriptors for an lcore to sleep on. */
export class PollSet {
  private readonly entries: Int32Array;
  private readonly count: number;
  /** A `timespec`, as four little-endian words. */
  private readonly timeout = new Int32Array(4);
  private readonly ppoll = sys.ppoll;

  constructor(descriptors: readonly number[]) {
    this.entries = Int32Array.from(descriptors.flatMap((fd) => [fd, POLLIN]));
    this.count = descriptors.length;
  }

  /** Blocks until one is readable or has an error, and then returns true. It allocates nothing. */
  wait(microseconds: number): boolean {
    this.timeout[0] = microseconds / 1e6;
    this.timeout[2] = (microseconds % 1e6) * 1000;
    return this.ppoll(this.entries, this.count, this.timeout, null) > 0;
  }
}
