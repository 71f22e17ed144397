// Node ends a thread that reaches its heap's limit, but aborts the whole process if one step goes far past it, as when a
// large array or Map grows. So an lcore that leaks ends itself earlier, between two bursts.
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { activity, CHECK_HEAP } from "./activity.ts";

const LOOK_MS = 50;
const GROWTH_BYTES = 4 << 20;
/** No array, Map or string is larger. */
const LARGEST_STEP = 2 ** 30;

function residentBytes(): number {
  try {
    return process.memoryUsage.rss();
  } catch {
    // It takes a descriptor.
    return 0;
  }
}

/** Has another thread check its heap whenever the process has grown, so that one which allocates nothing pays nothing. */
export function watchHeap(theirs: Int32Array): () => void {
  let least = residentBytes();
  const timer = setInterval(() => {
    const now = residentBytes();
    const grown = now > least + GROWTH_BYTES;
    if (grown) Atomics.store(theirs, CHECK_HEAP, 1);
    if (grown || now < least) least = now;
  }, LOOK_MS).unref();
  return () => clearInterval(timer);
}

function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}

/** Throws if this thread's heap is nearly full of what is still in use. */
export function checkHeap(): void {
  activity[CHECK_HEAP] = 0;
  const limit = getHeapStatistics().heap_size_limit;
  const isFull = (): boolean => getHeapStatistics().used_heap_size > limit - Math.min(limit / 3, LARGEST_STEP);
  if (!isFull()) return;
  collectGarbage();
  if (!isFull()) return;
  const remedy = "look for what a stage keeps and never lets go, or raise Node's --max-old-space-size";
  throw new RangeError(`its JS heap of ${Math.round(limit / 2 ** 20)} MB is all but out of memory: ${remedy}`);
}
