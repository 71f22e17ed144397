import { arena } from "@burstline/core";
import { errno, IoRing, pointerTo, storePointer, sys } from "@burstline/linux";
import { type Channel, State } from "./layout.ts";

const { i32 } = arena;

const IOV_LEN = 8;

/** A batch of reads or of writes, done in order: by one call to an io_uring if there is one, or else by a call each. */
export class Transfers {
  private readonly fd: number;
  private readonly ring: IoRing | undefined;
  private readonly results: number;
  private readonly vector: number;
  private readonly vectorPointer: bigint;
  private batched = false;
  private count = 0;

  constructor({ fd, state, ring }: Channel) {
    this.fd = fd;
    this.ring = ring && new IoRing(ring);
    this.results = state + State.Results;
    this.vector = state + State.Vector;
    this.vectorPointer = pointerTo(this.vector);
  }

  /** A lone transfer is quicker without the ring. */
  begin(expected: number): void {
    this.batched = expected > 1;
    this.count = 0;
  }

  /** False if it is known to have failed, so that there is no use in adding more. */
  read(address: number, length: number): boolean {
    if (this.ring === undefined || !this.batched) return this.note(sys.readv(this.fd, this.aim(address, length), 1));
    this.ring.queueRead(this.fd, address, length);
    this.count++;
    return true;
  }

  write(address: number, length: number): boolean {
    if (this.ring === undefined || !this.batched) return this.note(sys.writev(this.fd, this.aim(address, length), 1));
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

  /** A pointer made for each address would allocate, where one to a vector is made once. */
  private aim(address: number, length: number): bigint {
    storePointer(this.vector, address);
    i32[(this.vector + IOV_LEN) >> 2] = length;
    return this.vectorPointer;
  }

  private note(result: number): boolean {
    i32[(this.results >> 2) + this.count++] = result < 0 ? -errno() : result;
    return result >= 0;
  }
}
