import { BurstlineError } from "@burstline/config";
import { allocate, free as freeBlock } from "../arena/allocator.ts";
import { Names } from "../arena/directory.ts";
import { checkHandle } from "../arena/handle.ts";
import { CACHE_LINE, roundUp } from "../arena/layout.ts";
import { DEBUG, i32, u8, u16 } from "../arena/memory.ts";
import { describeLeaks } from "../kernels/debug-pools.ts";
import { kernels } from "../kernels/kernels.ts";
import { MAX_SEGMENTS, MbufField, MbufShape } from "../layouts/mbuf.ts";
import { data, dataLength, length, type Mbuf, next } from "../layouts/mbuf-fields.ts";
import { Block, CacheField, MAX_BURST, MAX_CACHE_SIZE, MAX_THREADS, PoolField } from "../layouts/mempool.ts";
import type { Burst } from "../mbuf/burst.ts";
import { chain, read } from "../mbuf/editing.ts";
import { attach, free, poolOf } from "../mbuf/ownership.ts";
import { copyMetadata } from "../mbuf/surgery.ts";
import { Ring } from "../ring/ring.ts";
import { CACHE_OFFSET, cacheOffsetOf, releaseSlots } from "../threads/thread-slot.ts";

const HUGE_PAGE = 2 << 20;
const DEFAULT_BUFFER_SIZE = 2048 + MbufShape.Headroom;
const NO_MBUF = 0 as Mbuf;

const names = new Names("mempools");

export interface MempoolOptions {
  readonly count: number;
  /** The size of each buffer, with its 128 bytes of headroom. The default is 2,176. */
  readonly bufferSize?: number;
  /** How many free mbufs each thread keeps to itself, up to 512. The default is an eighth of the pool, up to 256. */
  readonly cacheSize?: number;
  /** By DPDK's names. A `bucket` pool can also hand out blocks of mbufs that follow each other in memory. */
  readonly ops?: "ring_mp_mc" | "bucket";
}

function checkRange(pool: string, what: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new BurstlineError("EINVAL", `mempool ${pool}: the ${what} must be from ${min} to ${max}, not ${value}`);
}

/** Mbufs lie an odd number of cache lines apart, so that their headers spread over all sets of the cache. */
function strideFor(bufferSize: number): number {
  return roundUp(MbufField.Buffer + bufferSize + MbufShape.Slack, CACHE_LINE) | CACHE_LINE;
}

/** A fixed number of mbufs, which any thread may take and give back. To use it on another thread, send `address`. */
export class Mempool {
  readonly address: number;
  /** The bytes that a fresh mbuf can hold after its headroom. */
  readonly dataRoom: number;

  private constructor(address: number) {
    this.address = address;
    this.dataRoom = this.word(PoolField.BufferSize) - MbufShape.Headroom;
  }

  static create(name: string, options: MempoolOptions): Mempool {
    const {
      count,
      bufferSize = DEFAULT_BUFFER_SIZE,
      cacheSize = Math.min(256, count >> 3),
      ops = "ring_mp_mc",
    } = options;
    if (ops !== "ring_mp_mc" && ops !== "bucket")
      throw new BurstlineError("EINVAL", `mempool ${name}: the ops must be ring_mp_mc or bucket, not ${ops}`);
    checkRange(name, "number of mbufs", count, 1, 1 << 24);
    checkRange(name, "buffer size", bufferSize, MbufShape.Headroom + CACHE_LINE, 0xffff);
    checkRange(name, "cache size", cacheSize, 0, Math.min(MAX_CACHE_SIZE, Math.floor(count / 1.5)));
    const ring = Ring.create(`MP_${name}`, { capacity: count });
    try {
      return new Mempool(names.add(name, () => Mempool.layOut(name, { count, bufferSize, cacheSize, ops }, ring)));
    } catch (error) {
      ring.destroy();
      throw error;
    }
  }

  private static layOut(name: string, options: Required<MempoolOptions>, ring: Ring): number {
    const { count, bufferSize, cacheSize, ops } = options;
    const stride = strideFor(bufferSize);
    const size = count * stride;
    const headerSize = cacheOffsetOf(MAX_THREADS);
    const parkedSize = ops === "bucket" ? 4 * Math.ceil(count / Block.Size) : 0;
    const purpose = `mempool ${name} (${count} mbufs of ${bufferSize} bytes)`;
    const first = allocate(size + headerSize + parkedSize, {
      purpose,
      uninitialized: !DEBUG,
      align: size < HUGE_PAGE ? 4096 : HUGE_PAGE,
    });
    const address = first + size;
    u8.fill(0, address, address + PoolField.Caches);
    u8.fill(0, address + headerSize, address + headerSize + parkedSize);
    for (let slot = 0; slot < MAX_THREADS; slot++) {
      // Reading an untouched page costs no memory, where writing to it would.
      const cached = (address + cacheOffsetOf(slot) + CacheField.Count) >> 2;
      if (i32[cached] !== 0) i32[cached] = 0;
    }
    const set = (field: PoolField, value: number): void => i32.set([value], (address + field) >> 2);
    set(PoolField.Count, count);
    set(PoolField.BufferSize, bufferSize);
    set(PoolField.BufferOffset, MbufField.Buffer);
    set(PoolField.Stride, stride);
    set(PoolField.FirstMbuf, first);
    set(PoolField.Ring, ring.address);
    set(PoolField.CacheSize, cacheSize);
    set(PoolField.CacheLimit, cacheSize * 1.5);
    if (parkedSize > 0) set(PoolField.Parked, address + headerSize);
    return address;
  }

  static at(address: number): Mempool {
    return new Mempool(checkHandle("Mempool", address));
  }

  /** The pool that an mbuf came from. */
  static of(m: Mbuf): Mempool {
    return new Mempool(poolOf(m));
  }

  static list(): Mempool[] {
    return names.addresses.map(Mempool.at);
  }

  /** Gives back the free mbufs that this thread has cached, in every pool. */
  static flushCaches(): void {
    flushAll(CACHE_OFFSET);
  }

  get name(): string {
    return names.nameOf(this.address);
  }

  get count(): number {
    return this.word(PoolField.Count);
  }

  get cacheSize(): number {
    return this.word(PoolField.CacheSize);
  }

  /** How many mbufs a block has. Zero unless this is a bucket pool. */
  get blockSize(): number {
    return this.word(PoolField.Parked) === 0 ? 0 : Block.Size;
  }

  /** Where the mbufs lie: `count` of them, `stride` apart. */
  get region(): { readonly address: number; readonly length: number; readonly stride: number } {
    const stride = this.word(PoolField.Stride);
    return { address: this.word(PoolField.FirstMbuf), length: stride * this.count, stride };
  }

  /** The free mbufs in all threads' caches. */
  get cached(): number {
    let total = 0;
    for (let slot = 0; slot < MAX_THREADS; slot++) total += this.word(cacheOffsetOf(slot) + CacheField.Count);
    return total;
  }

  /** The mbufs that are not free. It may be too high while another thread frees any, and either way while one takes any. */
  get inUse(): number {
    const free = Ring.at(this.word(PoolField.Ring)).count + this.cached + this.parked;
    return Math.max(0, this.word(PoolField.Touched) - free);
  }

  /** A packet of `size` bytes with unspecified contents, as a chain if need be. Zero if the pool is empty. */
  allocate(size = 0): Mbuf {
    const packet = this.take(Math.min(size, this.dataRoom));
    return packet === 0 || size <= this.dataRoom ? packet : this.extend(packet, size);
  }

  /**
   * Adds `count` packets of `size` bytes to a burst, marked as received on `port`. It adds all, or none if the pool
   * runs short. Each is one segment, so `size` is at most `dataRoom`.
   */
  allocateBulk(burst: Burst, count: number, size = 0, port: number = MbufShape.NoPort): boolean {
    if (count >>> 0 > burst.room || size >>> 0 > this.dataRoom) this.refuseBulk(count, size);
    if (!kernels.poolAllocate(this.address, CACHE_OFFSET, burst.table + 4 * burst.count, count, size, port))
      return false;
    burst.count += count;
    return true;
  }

  /**
   * For drivers: puts `count` mbufs in a table, or none if the pool runs short. Their fields are as their last use left
   * them, so they are not packets until the caller has written every field that `allocateBulk` resets.
   */
  takeRaw(table: number, count: number): boolean {
    if (count >>> 0 > MAX_BURST) this.refuseBulk(count, 0);
    return kernels.poolTake(this.address, CACHE_OFFSET, table, count) !== 0;
  }

  /** The same for whole blocks, in each of which an mbuf lies one stride after the one before. */
  takeRawBlocks(table: number, blocks: number): boolean {
    const count = blocks * Block.Size;
    if (this.blockSize === 0)
      throw new BurstlineError("ENOTSUP", `mempool ${this.name} has no blocks: create it with the ops "bucket"`);
    if (count >>> 0 > MAX_BURST) this.refuseBulk(count, 0);
    return kernels.poolGather(this.address, CACHE_OFFSET, blocks) !== 0 && this.takeRaw(table, count);
  }

  /** True for a packet of this pool that is one segment, and whose bytes no other has. */
  ownsAlone(m: Mbuf): boolean {
    return i32[(m + MbufField.RefCount) >> 2] === MbufShape.Alone && i32[(m + MbufField.Pool) >> 2] === this.address;
  }

  /** For drivers: takes back mbufs unseen. Each is either raw, or one that the pool `ownsAlone`. */
  returnRaw(table: number, count: number): void {
    for (let done = 0; done < count; done += MAX_BURST)
      kernels.poolReturn(this.address, CACHE_OFFSET, table + 4 * done, Math.min(count - done, MAX_BURST));
  }

  /** A packet with a copy of `size` bytes from an address in the arena. Zero if the pool is empty. */
  copyIn(from: number, size: number): Mbuf {
    const packet = this.allocate(size);
    for (let m = packet, at = from; m !== 0; at += dataLength(m), m = next(m)) kernels.copy(data(m), at, dataLength(m));
    return packet;
  }

  /** A packet with a copy of these bytes, for tests and the control path. Zero if the pool is empty. */
  fromBytes(bytes: Uint8Array): Mbuf {
    const packet = this.allocate(bytes.length);
    for (let m = packet, at = 0; m !== 0; at += dataLength(m), m = next(m)) {
      u8.set(bytes.subarray(at, at + dataLength(m)), data(m));
    }
    return packet;
  }

  /** A packet with its own copy of another's bytes and fields. Zero if the pool is empty. */
  copy(original: Mbuf): Mbuf {
    const packet = this.allocate(length(original));
    for (let m = packet, at = 0; m !== 0; at += dataLength(m), m = next(m)) read(original, at, dataLength(m), data(m));
    if (packet !== 0) copyMetadata(packet, original);
    return packet;
  }

  /** A packet with its own fields that shares another's bytes. Zero if the pool is empty. */
  clone(original: Mbuf): Mbuf {
    let packet = NO_MBUF;
    for (let segment = original; segment !== 0; segment = next(segment)) {
      const m = this.take(dataLength(segment));
      if (m === 0) return this.abandon(packet);
      attach(m, segment);
      if (packet === 0) packet = m;
      else chain(packet, m);
    }
    copyMetadata(packet, original);
    return packet;
  }

  /** Gives the memory back to the arena. It refuses while any mbuf is in use, which is how a leak shows. */
  destroy(): void {
    if (this.inUse > 0) {
      const where = DEBUG ? describeLeaks(this.address).join("; ") : "BURSTLINE_DEBUG=1 shows who took them";
      throw new BurstlineError("EBUSY", `mempool ${this.name}: ${this.inUse} mbufs were never freed: ${where}`);
    }
    names.remove(this.address);
    Ring.at(this.word(PoolField.Ring)).destroy();
    freeBlock(this.word(PoolField.FirstMbuf));
  }

  private get parked(): number {
    const first = this.word(PoolField.Parked) >> 2;
    const blocks = this.word(PoolField.Parking) ? Math.ceil(this.word(PoolField.Touched) / Block.Size) : 0;
    let total = 0;
    for (let block = 0; block < blocks; block++)
      for (let bits = i32[first + block]; bits !== 0; bits &= bits - 1) total++;
    return total;
  }

  private word(offset: number): number {
    return i32[(this.address + offset) >> 2];
  }

  private take(size: number): Mbuf {
    const scratch = this.address + CACHE_OFFSET + CacheField.Scratch;
    const taken = kernels.poolAllocate(this.address, CACHE_OFFSET, scratch, 1, size, MbufShape.NoPort);
    return taken ? (i32[scratch >> 2] as Mbuf) : NO_MBUF;
  }

  private extend(packet: Mbuf, size: number): Mbuf {
    const count = Math.ceil(size / this.dataRoom) | 0;
    if (count > MAX_SEGMENTS) return this.abandon(packet);
    for (let last = packet, left = size - this.dataRoom; left > 0; left -= this.dataRoom) {
      const m = this.take(Math.min(left, this.dataRoom));
      if (m === 0) return this.abandon(packet);
      i32[(last + MbufField.Next) >> 2] = m;
      last = m;
    }
    u16[(packet + MbufField.Segments) >> 1] = count;
    i32[(packet + MbufField.PacketLength) >> 2] = size;
    return packet;
  }

  private abandon(packet: Mbuf): Mbuf {
    free(packet);
    return NO_MBUF;
  }

  private refuseBulk(count: number, size: number): never {
    const limits = `the burst must have room for them, and each holds at most ${this.dataRoom}`;
    throw new BurstlineError(
      "EINVAL",
      `mempool ${this.name}: cannot allocate ${count} mbufs of ${size} bytes: ${limits}`,
    );
  }
}

/**
 * Has an unused pool's mbufs keep their bytes in the `region.length` bytes at `address`, as DPDK's pinned external buffers
 * do. A peer can then be given the buffers without the mbufs' fields. Do not configure a port with such a pool.
 */
export function moveBuffers(pool: Mempool, address: number): void {
  if (i32[(pool.address + PoolField.Touched) >> 2] !== 0)
    throw new BurstlineError("EBUSY", `mempool ${pool.name}: its buffers cannot move once it has been used`);
  i32[(pool.address + PoolField.BufferOffset) >> 2] = address - pool.region.address;
}

function flushAll(cacheOffset: number): void {
  names.forEach((pool) => {
    const cache = pool + cacheOffset;
    const cached = i32[(cache + CacheField.Count) >> 2];
    if (cached === 0) return;
    i32[(cache + CacheField.Count) >> 2] = 0;
    kernels.ringEnqueue(i32[(pool + PoolField.Ring) >> 2], cache + CacheField.Entries, cached, 1);
  });
}

/** Takes back the caches of a thread that has ended. */
export function reclaimCaches(thread: number): void {
  releaseSlots(thread, flushAll);
}
