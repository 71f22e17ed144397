// For zero copy: mbufs whose fields are private, and whose buffers lie in the device's memory, after its rings.
import { Mempool, mbuf } from "@burstline/core";
import { moveBuffers } from "@burstline/core/kit";
import { MbufShape } from "@burstline/core/layout";
import type { InRing } from "../ring/driver/in-ring.ts";
import { RingBuffer } from "../ring/driver/state.ts";
import type { SharedMemory } from "./transport.ts";

/** For each queue pair, beyond its descriptors. While a program holds more than these, frames are copied. */
const SPARE_MBUFS = 1024;
const CACHE_SIZE = 64;
/** A length that changes in a frame after its check can lead a reader this far, and still not out of the device's memory. */
const GUARD = 0x2_0000;
const RELEASE_CHECK_MS = 100;

/** What the queues know of it. */
export interface SharedPoolArgs {
  readonly address: number;
  /** From an mbuf to its buffer. */
  readonly bufferOffset: number;
}

export class SharedPool {
  private readonly pool: Mempool;
  private buffers = 0;

  constructor(name: string, descriptors: number, pairs: number) {
    const [count, bufferSize] = [descriptors + pairs * SPARE_MBUFS, MbufShape.Headroom + RingBuffer.Room];
    this.pool = Mempool.create(name, { count, bufferSize, cacheSize: CACHE_SIZE });
  }

  /** How much of the device's memory it needs. */
  get bytes(): number {
    return this.pool.region.length + GUARD;
  }

  get args(): SharedPoolArgs {
    return { address: this.pool.address, bufferOffset: this.buffers - this.pool.region.address };
  }

  placeAt(address: number): void {
    this.buffers = address;
    moveBuffers(this.pool, this.buffers);
  }

  /** Gives each descriptor an mbuf. */
  stock(ring: InRing, port: number): void {
    for (let id = 0; id < ring.size; id++) {
      const m = this.pool.allocate();
      mbuf.setPort(m, port);
      ring.exchange(id, m);
    }
  }

  /** Frames may outlive the device. The pool and the memory go when the last has been freed. */
  async release(memory: SharedMemory | undefined): Promise<void> {
    if (this.pool.inUse > 0) {
      setTimeout(() => this.release(memory), RELEASE_CHECK_MS).unref();
      return;
    }
    this.pool.destroy();
    await memory?.release();
  }
}
