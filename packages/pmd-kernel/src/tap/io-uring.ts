// Many reads or writes in one system call. See io_uring(7).
import { arena } from "@burstline/core";
import { unmapFromArena } from "@burstline/linux";
import { bindLibc, checkCall, Errno, errno, type Pointer, pageSize, storePointer, sys } from "@burstline/linux/kit";

const { u8, i32 } = arena;

/** These have the same numbers on every architecture. */
const SYS_IO_URING_SETUP = 425;
const SYS_IO_URING_ENTER = 426;
const IORING_SETUP_SUBMIT_ALL = 1 << 7;
/** The rings lie in our own memory, which is the only way into the arena: the kernel refuses MAP_FIXED for them. */
const IORING_SETUP_NO_MMAP = 1 << 14;
const IORING_ENTER_GETEVENTS = 1;
const IORING_OP_READ = 22;
const IORING_OP_WRITE = 23;
const RWF_NOWAIT = 8;
/** So many submissions fill one page, and some kernels allow no more in our own memory. */
const ENTRIES = 64;

/** struct io_uring_params. */
enum Params {
  CompletionEntries = 4,
  Flags = 8,
  SubmissionTail = 44,
  SubmissionArray = 64,
  SubmissionsAddress = 72,
  CompletionHead = 80,
  CompletionTail = 84,
  Completions = 100,
  RingsAddress = 112,
  Size = 120,
}

/** struct io_uring_sqe. */
enum Submission {
  Opcode = 0,
  Descriptor = 4,
  Address = 16,
  Length = 24,
  Flags = 28,
  UserData = 32,
  Size = 64,
}

/** struct io_uring_cqe. */
enum Completion {
  UserData = 0,
  Result = 8,
  Size = 16,
}

const calls = bindLibc<{
  setup(call: number, entries: number, params: Pointer): number;
  enter(call: number, fd: number, submit: number, wait: number, flags: number, mask: number, size: number): number;
}>({
  setup: "int syscall(long, long, void *)",
  enter: "int syscall(long, int, int, int, int, long, long)",
});

/** Where a ring's parts lie in the arena. It is plain data, so it can go into a recipe. */
export interface IoRingLayout {
  readonly fd: number;
  readonly submissions: number;
  readonly submissionTail: number;
  readonly completions: number;
  readonly completionHead: number;
  readonly completionTail: number;
  readonly completionMask: number;
}

/**
 * Reads and writes that never wait, and that the kernel therefore does in order, on the calling thread, inside `run`.
 * Nothing is in flight between calls, so the rings need no barriers, and any one thread at a time may use them.
 */
export class IoRing {
  private readonly layout: IoRingLayout;
  private queued = 0;

  constructor(layout: IoRingLayout) {
    this.layout = layout;
  }

  static create(): IoRingLayout {
    const page = pageSize();
    const submissions = arena.allocate(2 * page, { align: page, purpose: "an io_uring" });
    const rings = submissions + page;
    const params = arena.allocate(Params.Size);
    const field = (at: Params): number => i32[(params + at) >> 2];
    try {
      i32[(params + Params.Flags) >> 2] = IORING_SETUP_SUBMIT_ALL | IORING_SETUP_NO_MMAP;
      storePointer(params + Params.SubmissionsAddress, submissions);
      storePointer(params + Params.RingsAddress, rings);
      const result = calls.setup(SYS_IO_URING_SETUP, ENTRIES, u8.subarray(params, params + Params.Size));
      const fd = checkCall(result, "set up an io_uring", {
        EPERM: "a seccomp profile, such as Docker's, or the sysctl kernel.io_uring_disabled forbids it",
        ENOSYS: "this kernel has no CONFIG_IO_URING, or a seccomp profile hides it",
        EINVAL: "it needs Linux 6.5 or later",
        ENOMEM: "raise the limit on locked memory, with `ulimit -l`",
      });
      for (let slot = 0; slot < ENTRIES; slot++) i32[((rings + field(Params.SubmissionArray)) >> 2) + slot] = slot;
      return {
        fd,
        submissions,
        submissionTail: rings + field(Params.SubmissionTail),
        completions: rings + field(Params.Completions),
        completionHead: rings + field(Params.CompletionHead),
        completionTail: rings + field(Params.CompletionTail),
        completionMask: field(Params.CompletionEntries) - 1,
      };
    } catch (error) {
      arena.free(submissions);
      throw error;
    } finally {
      arena.free(params);
    }
  }

  static destroy({ fd, submissions }: IoRingLayout): void {
    sys.close(fd);
    // The kernel lets go of the pages in its own time, so the arena gets fresh ones.
    unmapFromArena({ address: submissions, length: 2 * pageSize() });
  }

  /** At most 64 reads and writes may be queued for one `run`. */
  queueRead(fd: number, address: number, length: number): void {
    this.queue(IORING_OP_READ, fd, address, length);
  }

  queueWrite(fd: number, address: number, length: number): void {
    this.queue(IORING_OP_WRITE, fd, address, length);
  }

  /** Does what is queued, and stores a word for each from `results` on: its length, or its errno negated. */
  run(results: number): void {
    const { layout, queued } = this;
    const tail = layout.submissionTail >> 2;
    this.queued = 0;
    i32[tail] += queued;
    const submitted = this.enter(queued, queued);
    if (submitted < queued) {
      // The kernel was short of memory. What it did not take must not run with the next batch.
      const failure = submitted < 0 ? errno() : Errno.EAGAIN;
      const taken = Math.max(submitted, 0);
      i32[tail] -= queued - taken;
      i32.fill(-failure, (results >> 2) + taken, (results >> 2) + queued);
    }
    let left = submitted - this.reap(results);
    while (left > 0 && (this.enter(0, left) >= 0 || errno() === Errno.EINTR)) left -= this.reap(results);
  }

  private queue(opcode: number, fd: number, address: number, length: number): void {
    const { layout } = this;
    const entry =
      layout.submissions + ((i32[layout.submissionTail >> 2] + this.queued) & (ENTRIES - 1)) * Submission.Size;
    u8[entry + Submission.Opcode] = opcode;
    i32[(entry + Submission.Descriptor) >> 2] = fd;
    storePointer(entry + Submission.Address, address);
    i32[(entry + Submission.Length) >> 2] = length;
    i32[(entry + Submission.Flags) >> 2] = RWF_NOWAIT;
    i32[(entry + Submission.UserData) >> 2] = this.queued++;
  }

  private enter(submit: number, wait: number): number {
    return calls.enter(SYS_IO_URING_ENTER, this.layout.fd, submit, wait, IORING_ENTER_GETEVENTS, 0, 0);
  }

  private reap(results: number): number {
    const { completions, completionHead, completionTail, completionMask } = this.layout;
    const head = i32[completionHead >> 2];
    const count = (i32[completionTail >> 2] - head) | 0;
    for (let index = 0; index < count; index++) {
      const entry = completions + ((head + index) & completionMask) * Completion.Size;
      i32[(results >> 2) + i32[(entry + Completion.UserData) >> 2]] = i32[(entry + Completion.Result) >> 2];
    }
    i32[completionHead >> 2] = head + count;
    return count;
  }
}
