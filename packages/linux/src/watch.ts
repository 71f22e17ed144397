// Node's event loop takes only sockets and pipes of kinds that it knows. Any other descriptor is watched by one
// epoll descriptor, polled on a thread of libuv's pool for as long as there is something to watch.
import { checkCall, errno, systemError } from "./errors.ts";
import { bindLibc, libc, once } from "./libc.ts";
import { Flag, sys } from "./sys.ts";

const EPOLLIN = 1;
const EPOLL_CTL_ADD = 1;
const EPOLL_CTL_DEL = 2;
/** struct epoll_event is packed on x86-64 alone. */
const DATA_WORD = process.arch === "x64" ? 1 : 2;

const calls = bindLibc<{
  create(flags: number): number;
  control(epoll: number, operation: number, fd: number, event: Int32Array): number;
  wait(epoll: number, events: Int32Array, most: number, milliseconds: number): number;
}>({
  create: "int epoll_create1(int)",
  control: "int epoll_ctl(int, int, int, void *)",
  wait: "int epoll_wait(int, void *, int, int)",
});
const poll = once(() => libc().func("int poll(void *, unsigned long, int)"));

const listeners = new Map<number, () => void>();
let waiting = false;

const shared = once(() => {
  const epoll = checkCall(calls.create(Flag.O_CLOEXEC), "make an epoll descriptor");
  const interrupt = sys.eventfd(0, Flag.O_CLOEXEC | Flag.O_NONBLOCK);
  if (interrupt < 0) {
    const failure = errno();
    sys.close(epoll);
    throw systemError(failure, "make an event descriptor");
  }
  // Node waits for the pool's threads as it exits.
  process.on("exit", endWait);
  return { epoll, interrupt, entries: Int32Array.of(epoll, EPOLLIN, interrupt, EPOLLIN) };
});

function endWait(): void {
  sys.write(shared().interrupt, BigInt64Array.of(1n), 8);
}

/** One event at a time, asked for here: a listener may close any descriptor, and its number may be used again. */
function dispatch(): void {
  const { epoll, interrupt } = shared();
  const event = new Int32Array(4);
  waiting = false;
  sys.read(interrupt, event, 8);
  try {
    for (let left = listeners.size; left > 0 && calls.wait(epoll, event, 1, 0) === 1; left--) {
      listeners.get(event[DATA_WORD])?.();
    }
  } finally {
    wait();
  }
}

function wait(): void {
  if (waiting || listeners.size === 0) return;
  waiting = true;
  poll().async(shared().entries, 2, -1, () => setImmediate(dispatch));
}

/**
 * Calls `listener` on the main thread whenever the descriptor is readable or has ended, so it must read it or stop
 * watching. Call the function that this returns before you close the descriptor. A watch keeps the process alive.
 */
export function watchDescriptor(fd: number, listener: () => void): () => void {
  const event = Int32Array.of(EPOLLIN, 0, 0, 0).fill(fd, DATA_WORD, DATA_WORD + 1);
  checkCall(calls.control(shared().epoll, EPOLL_CTL_ADD, fd, event), `watch descriptor ${fd}`);
  listeners.set(fd, listener);
  wait();
  return () => {
    if (listeners.get(fd) !== listener) return;
    listeners.delete(fd);
    calls.control(shared().epoll, EPOLL_CTL_DEL, fd, event);
    if (listeners.size === 0) endWait();
  };
}
