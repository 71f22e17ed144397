import { readlinkSync } from "node:fs";
import { AioSignal } from "./aio-signal.ts";
import { checkCall, Errno, errno } from "./errors.ts";
import { bindLibc, fixedWords, once, type Pointer } from "./libc.ts";
import { Flag, sys } from "./sys.ts";

const F_SETFL = 4;
const POLLIN = 1;
const POLLOUT = 4;
const COUNT_SIZE = 8;
const SYS_PREADV2 = process.arch === "x64" ? 327 : 286;
const CURRENT_OFFSET = -1;
const RWF_NOWAIT = 8;

const calls = bindLibc<{
  preadv2(call: number, fd: number, vectors: Pointer, count: number, low: number, high: number, flags: number): number;
}>({ preadv2: "int syscall(long, long, void *, long, long, long, long)" });

const one = Int32Array.of(1, 0);

/** A struct iovec, whose buffer follows it. */
const discarded = once(() => {
  const vector = fixedWords(6);
  new BigUint64Array(vector.words.buffer).set([vector.pointer + 16n, BigInt(COUNT_SIZE)]);
  return vector;
});

/**
 * An eventfd that a peer has too. The peer shares its O_NONBLOCK flag and its counter, and can make no use of it wait.
 * Only before Linux 5.8, or without the kernel's AIO, can it do so: by a race between our check and our use.
 */
export class SharedEvent {
  private readonly fd: number;
  /** A struct pollfd. */
  private readonly entry: Int32Array;
  private readonly signal = AioSignal.ofThisThread();
  private readonly vector = discarded().pointer;

  /** Returns a new descriptor. */
  static create(): number {
    return checkCall(sys.eventfd(0, Flag.O_NONBLOCK | Flag.O_CLOEXEC), "make an event descriptor");
  }

  /** Prepares a descriptor from a peer. False if it is no eventfd: only /proc tells that. */
  static adopt(fd: number): boolean {
    try {
      return (
        readlinkSync(`/proc/self/fd/${fd}`) === "anon_inode:[eventfd]" && sys.fcntl(fd, F_SETFL, Flag.O_NONBLOCK) === 0
      );
    } catch {
      return false;
    }
  }

  /** The descriptor stays the caller's. */
  constructor(fd: number) {
    this.fd = fd;
    this.entry = Int32Array.of(fd, 0);
  }

  raise(): void {
    if (!this.signal.raise(this.fd) && this.isReady(POLLOUT)) sys.write(this.fd, one, COUNT_SIZE);
  }

  clear(): void {
    const { fd, vector } = this;
    if (calls.preadv2(SYS_PREADV2, fd, vector, 1, CURRENT_OFFSET, 0, RWF_NOWAIT) >= 0) return;
    if (errno() !== Errno.EAGAIN && this.isReady(POLLIN)) sys.readv(fd, vector, 1);
  }

  private isReady(event: number): boolean {
    this.entry[1] = event;
    return sys.poll(this.entry, 1, 0) > 0 && ((this.entry[1] >> 16) & event) !== 0;
  }
}
