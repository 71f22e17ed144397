// A write to an eventfd whose counter is full waits, and has no flag against that. The kernel's own signal never waits,
// and it sends one when a request of io_submit(2) ends. A read of no bytes ends at once: linux/aio_abi.h, fs/eventfd.c.
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { Errno, errno } from "./errors.ts";
import { bindLibc, fixedWords, once, type Pointer } from "./libc.ts";

const SYSCALL =
  process.arch === "x64"
    ? { setup: 206, destroy: 207, getEvents: 208, submit: 209 }
    : { setup: 0, destroy: 1, getEvents: 4, submit: 2 };
const IOCB_FLAG_RESFD = 1;
const EVENTS = 128;
const EVENT_WORDS = 8;
const SHARED_AS = "@burstline/linux aio context";

/** In words. The opcode stays zero, which is IOCB_CMD_PREAD. */
enum Iocb {
  Descriptor = 5,
  Flags = 14,
  ResultDescriptor = 15,
  Words = 16,
}

const calls = bindLibc<{
  setup(call: number, events: number, context: Pointer): number;
  destroy(call: number, context: bigint): number;
  submit(call: number, context: bigint, count: number, requests: Pointer): number;
  getEvents(call: number, context: bigint, least: number, most: number, events: Pointer, timeout: Pointer): number;
}>({
  setup: "int syscall(long, long, void *)",
  destroy: "int syscall(long, void *)",
  submit: "int syscall(long, void *, long, void *)",
  getEvents: "int syscall(long, void *, long, long, void *, void *)",
});

/** One for all threads: the machine has only so many, and a thread that is ended could not give its own back. */
const shared =
  (getEnvironmentData(SHARED_AS) as BigUint64Array | undefined) ?? new BigUint64Array(new SharedArrayBuffer(8));
setEnvironmentData(SHARED_AS, shared);

/** Zero if the kernel gives none. */
function sharedContext(): bigint {
  const made = new BigUint64Array(1);
  if (Atomics.load(shared, 0) === 0n && calls.setup(SYSCALL.setup, EVENTS, made) === 0) {
    if (Atomics.compareExchange(shared, 0, 0n, made[0]) !== 0n) calls.destroy(SYSCALL.destroy, made[0]);
  }
  return Atomics.load(shared, 0);
}

/** One thread's means of adding 1 to any eventfd, without ever waiting. */
export class AioSignal {
  static readonly ofThisThread: () => AioSignal = once(() => new AioSignal());

  private readonly context = sharedContext();
  private readonly request = fixedWords(Iocb.Words);
  private readonly list = fixedWords(2);
  private readonly events = fixedWords(EVENTS * EVENT_WORDS);
  private readonly submit = calls.submit;
  private readonly getEvents = calls.getEvents;

  private constructor() {
    new BigUint64Array(this.list.words.buffer)[0] = this.request.pointer;
    this.request.words[Iocb.Flags] = IOCB_FLAG_RESFD;
  }

  /** False where the kernel cannot: before Linux 5.8, or without AIO. It allocates nothing. */
  raise(fd: number): boolean {
    const { context, request } = this;
    if (context === 0n) return false;
    request.words[Iocb.Descriptor] = request.words[Iocb.ResultDescriptor] = fd;
    while (this.submit(SYSCALL.submit, context, 1, this.list.pointer) !== 1) {
      if (errno() !== Errno.EAGAIN) return false;
      // The results fill the context, unless another thread has just taken them out.
      if (this.getEvents(SYSCALL.getEvents, context, 0, EVENTS, this.events.pointer, null) <= 0)
        return this.submit(SYSCALL.submit, context, 1, this.list.pointer) === 1;
    }
    return true;
  }
}
