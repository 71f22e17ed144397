// The entry point of an lcore's thread.
import { Console } from "node:console";
import { once } from "node:events";
import { MessageChannel, type MessagePort, parentPort, workerData } from "node:worker_threads";
import { BurstlineError } from "@burstline/config";
import { arena, followRecipe, ordering } from "@burstline/core";
import { compileElsewhere, endThread, printThroughRelay } from "@burstline/core/internal";
import type { Call, Compilation, LcoreSelf, Message, Poller, WorkerSetup } from "./protocol.ts";

/** A pause in traffic shorter than this many polls costs no latency. */
const EMPTY_POLLS_BEFORE_SLEEP = 4096;
/** Frozen, so that V8 keeps the numbers boxed and a sleep allocates nothing. */
const SLEEP_MILLISECONDS = Object.freeze([0.02, 0.02, 0.05, 0.05, 0.1, 0.1, 0.2, 0.5, ...new Array(200).fill(1), 2]);

const { id, busyPoll, generation, pulse, output } = workerData as WorkerSetup;
const { acquire, sleepOn } = ordering;
const { i32 } = arena;
const port = parentPort as MessagePort;

let poller: Poller | undefined;
let answered = 0;
let calls: Promise<void> = Promise.resolve();

const post = (message: Message): void => port.postMessage(message);

const self: LcoreSelf = {
  id,
  setPoller: (next) => {
    poller = next;
  },
  report: (data) => post({ kind: "report", data }),
};

/** A call can arrive, and be answered, before the main thread has got as far as counting it. */
const callIsWaiting = (): boolean => ((acquire(generation) - answered) | 0) > 0;

/** Polls until the main thread publishes a call. */
function run(current: Poller): void {
  const deepest = EMPTY_POLLS_BEFORE_SLEEP + SLEEP_MILLISECONDS.length - 1;
  let empty = 0;
  while (!callIsWaiting() && poller === current) {
    i32[pulse >> 2] = (i32[pulse >> 2] + 2) | 1;
    if (current.poll()) {
      empty = 0;
    } else if (empty < EMPTY_POLLS_BEFORE_SLEEP) {
      empty++;
    } else {
      current.flush?.();
      const pause = SLEEP_MILLISECONDS[empty - EMPTY_POLLS_BEFORE_SLEEP];
      if (busyPoll) empty = 0;
      else if (!current.wait?.(pause)) sleepOn(generation, answered, pause);
      empty = Math.min(empty + 1, deepest);
    }
  }
  i32[pulse >> 2] = 0;
}

async function answer(call: Call): Promise<void> {
  try {
    post({ kind: "result", value: await followRecipe(call, self) });
  } catch (error) {
    post({ kind: "failure", error, code: error instanceof BurstlineError ? error.code : undefined });
  }
  answered = (answered + 1) | 0;
  while (poller !== undefined && !callIsWaiting()) run(poller);
}

compileElsewhere(async (url) => {
  const { port1, port2: replyTo } = new MessageChannel();
  port.postMessage({ kind: "compile", url, replyTo } satisfies Message, [replyTo]);
  const [compilation] = (await once(port1, "message")) as [Compilation];
  port1.close();
  if ("problem" in compilation) throw new BurstlineError("EINVAL", compilation.problem);
  return compilation.module;
});
printThroughRelay(output);
globalThis.console = new Console(process.stdout, process.stderr);
port.on("message", (call: Call) => {
  calls = calls.then(() => answer(call)).catch(endThread);
});
