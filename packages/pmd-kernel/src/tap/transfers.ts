import { arena } from "@burstline/core";
import { errno, pointerTo, sys } from "@burstline/linux/kit";
import { IoRing } from "./io-uring.ts";
import { type Channel, State } from "./layout.ts";

const { i32 } = arena;

/** A batch of reads or of writes, done in order: by one call to an io_uring if there is one, or else by a call each. */
export class Transfers {
  private readonly fd: number;
  private readonly ring: IoRing | undefined;
  private readonly results: number;
  /** Making one allocates. Frames start on the cache lines of one buffer, so all are soon here. */
  private readonly pointers = new Map<number, bigint>();
  private batched = false;
  private count = 0;

  constructor({ fd, state, ring }: Channel) {
    this.fd = fd;
    this.ring = ring && new IoRing(ring);
    this.results = state + State.Results;
  }

  /** A lone transfer is quicker without the ring. */
  begin(expected: number): void {
    this.batched = expected > 1;
    this.count = 0;
  }

  /** False if it is known to have failed, so that there is no use in adding more. */
  read(address: number, length: number): boolean {
    if (this.ring === undefined || !this.batched) return this.note(sys.read(this.fd, this.pointer(address), length));
    this.ring.queueRead(this.fd, address, length);
    this.count++;
    return true;
  }

  write(address: number, length: number): boolean {
    if (this.ring === undefined || !this.batched) return this.note(sys.write(this.fd, this.pointer(address), length));
    this.ring.queueWrite(this.fd, address, length);
    this.count++;
    return true;
  }

  /** Returns how many were added. Each now has its result. */
  finish(): number {
    if (this.batched) this.ring?.run(this.results);
    return this.count;
  }

  /** A length, or an errno negated. */
  result(index: number): number {
    return i32[(this.results >> 2) + index];
  }

  private pointer(address: number): bigint {
    let pointer = this.pointers.get(address);
    if (pointer === undefined) {
      pointer = pointerTo(address);
      this.pointers.set(address, pointer);
    }
    return pointer;
  }

  private note(result: number): boolean {
    i32[(this.results >> 2) + this.count++] = result < 0 ? -errno() : result;
    return result >= 0;
  }
}
