// Which stage a thread is in, so that one which waits for the event loop, or blocks, can be told so by name.
import { type AsyncHook, createHook } from "node:async_hooks";
import { url as debuggerUrl } from "node:inspector";

/** The slot of the running stage's `in` counter, which no other node has. Negative in `create`, and 0 outside a stage. */
export const RUNNING = 0;
/** Changes with each poll, and with each call of a timer or a handler. */
export const PROGRESS = 1;
/** The main thread sets it, for the lcore to look at its heap before the next poll. */
export const CHECK_HEAP = 2;

/** This thread's. Other threads can read it. */
export const activity = new Int32Array(new SharedArrayBuffer(12));

const SAMPLE_MS = 100;
/** More than one, since a whole process that was suspended between two samples has not been blocked. */
const SAME_SAMPLES = 2;

const NO_EVENT_LOOP = "an lcore does not run its event loop while it forwards";

const ADVICE = {
  timeout: `setTimeout and setInterval fire late or never here, as ${NO_EVENT_LOOP}. Use after and every, from the stage's context`,
  deferred: `a callback or an await resumes late or never here, as ${NO_EVENT_LOOP}. Write no async function and make no promise in a stage: use after to wait, and post to have the main thread do the work`,
  blocked: `it has kept its lcore for more than ${SAME_SAMPLES * SAMPLE_MS} ms, and no packet moves meanwhile. Spread long work over timers, with every, or have the main thread do it, with post`,
  mailbox:
    "post is dropping messages, as the main thread has not kept up. Post less often, or collect them and post from a timer",
} as const;

export interface Warning {
  readonly kind: keyof typeof ADVICE;
  /** As in `RUNNING`, without a sign. */
  readonly slot: number;
  readonly stack: string;
}

export const adviceFor = ({ kind }: Warning): string => ADVICE[kind];

/** By Node's name for the resource. Ticks are left out, since `console.log` makes them and needs none. */
const KINDS: Readonly<Record<string, Warning["kind"]>> = {
  Timeout: "timeout",
  Immediate: "deferred",
  Microtask: "deferred",
  PROMISE: "deferred",
  FSREQCALLBACK: "deferred",
};

/** Notices the stages that leave work to the event loop. Those that leave none pay nothing for it. */
export class EventLoopWatch {
  readonly hook: AsyncHook;
  private readonly told = new Set<string>();
  private readonly tell: (warning: Warning) => void;
  private loading = 0;

  constructor(tell: (warning: Warning) => void) {
    this.tell = tell;
    this.hook = createHook({ init: (_id, type, _trigger, resource) => this.noticed(type, resource) });
  }

  /** Once for each stage and kind. */
  warn(kind: Warning["kind"], slot: number): void {
    if (this.told.has(`${kind} ${slot}`)) return;
    this.told.add(`${kind} ${slot}`);
    this.tell({ kind, slot, stack: new Error().stack ?? "" });
  }

  /** The top level of a stage's file may await, but an interval that it sets will not go on. */
  async whileLoading<T>(slot: number, load: () => T | Promise<T>): Promise<T> {
    this.loading = slot;
    try {
      return await load();
    } finally {
      this.loading = 0;
    }
  }

  private noticed(type: string, resource: { _repeat?: unknown }): void {
    if (activity[RUNNING] !== 0 && type in KINDS) this.warn(KINDS[type], Math.abs(activity[RUNNING]));
    else if (this.loading !== 0 && type === "Timeout" && resource._repeat) this.warn("timeout", this.loading);
  }
}

/** Looks at another thread's `activity` now and then, which costs that thread nothing. Returns what ends it. */
export function watchForBlocking(theirs: Int32Array, tell: (warning: Warning) => void): () => void {
  let [lastProgress, same] = [0, 0];
  const timer = setInterval(() => {
    const [slot, progress] = [Atomics.load(theirs, RUNNING), Atomics.load(theirs, PROGRESS)];
    same = slot > 0 && progress === lastProgress ? same + 1 : 0;
    lastProgress = progress;
    // Under a debugger it is most likely at a breakpoint.
    if (same === SAME_SAMPLES && debuggerUrl() === undefined) tell({ kind: "blocked", slot, stack: "" });
  }, SAMPLE_MS).unref();
  return () => clearInterval(timer);
}
