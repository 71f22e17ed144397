import { sys } from "./sys.ts";

const POLLIN = 1;

/** Descriptors for an lcore to sleep on. */
export class PollSet {
  private readonly entries: Int32Array;
  private readonly count: number;

  constructor(descriptors: readonly number[]) {
    this.entries = Int32Array.from(descriptors.flatMap((fd) => [fd, POLLIN]));
    this.count = descriptors.length;
  }

  /** Blocks until one is readable or has an error, and then returns true. It allocates nothing. */
  wait(milliseconds: number): boolean {
    return sys.poll(this.entries, this.count, milliseconds) > 0;
  }
}
