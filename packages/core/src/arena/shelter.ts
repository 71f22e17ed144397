// Node aborts the whole process if it ends a thread that is setting up a native addon. So a thread does that in a
// shelter, and whoever ends threads waits for the shelters to empty.

import { isMainThread } from "node:worker_threads";
import { Deadline } from "../time/deadline.ts";
import { Root } from "./layout.ts";
import { acquire, adjustCount, sleepOn } from "./ordering.ts";

const PATIENCE_MS = 1000;

let inside = isMainThread;

function waitForZero(address: number): void {
  const deadline = new Deadline(PATIENCE_MS);
  for (let seen = acquire(address); seen !== 0 && !deadline.passed(); seen = acquire(address))
    sleepOn(address, seen, 1);
}

/** Runs a brief action during which this thread will not be ended, by `Lcore.stop` or by the process's exit. */
export function sheltered<T>(action: () => T): T {
  if (inside) return action();
  adjustCount(Root.Sheltered, 1);
  if (acquire(Root.EndingThreads) !== 0) {
    adjustCount(Root.Sheltered, -1);
    waitForZero(Root.EndingThreads);
    return sheltered(action);
  }
  inside = true;
  try {
    return action();
  } finally {
    inside = false;
    adjustCount(Root.Sheltered, -1);
  }
}

/** From its return until the function that it gives is called, no thread is in a shelter. */
export function closeShelters(): () => void {
  adjustCount(Root.EndingThreads, 1);
  waitForZero(Root.Sheltered);
  return () => void adjustCount(Root.EndingThreads, -1);
}

if (isMainThread) process.once("exit", closeShelters);
