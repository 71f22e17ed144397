import { existsSync, readdirSync } from "node:fs";
import type { Lcore } from "@burstline/core";
import { checkCall } from "./errors.ts";
import { bindLibc } from "./libc.ts";

const MAX_CPUS = 8192;
const THIS_THREAD = 0;
const TASKS = "/proc/self/task";

const calls = bindLibc<Record<"get" | "set", (thread: number, size: number, mask: Uint8Array) => number>>({
  get: "int sched_getaffinity(int, size_t, void *)",
  set: "int sched_setaffinity(int, size_t, const void *)",
});

/** The CPUs that the calling thread may run on. */
export function allowedCpus(): number[] {
  const mask = new Uint8Array(MAX_CPUS / 8);
  checkCall(calls.get(THIS_THREAD, mask.length, mask), "read this thread's CPUs");
  return Array.from({ length: MAX_CPUS }, (_, cpu) => cpu).filter((cpu) => mask[cpu >> 3] & (1 << (cpu & 7)));
}

function maskOf(cpus: readonly number[]): Uint8Array {
  const mask = new Uint8Array(MAX_CPUS / 8);
  for (const cpu of cpus) mask[cpu >> 3] |= 1 << (cpu & 7);
  return mask;
}

/** Keeps the calling thread, and the threads that it starts later, on these CPUs. */
export function pinThread(cpus: readonly number[]): void {
  const mask = maskOf(cpus);
  const hints = { EINVAL: "no such CPU is open to this process" };
  checkCall(calls.set(THIS_THREAD, mask.length, mask), `run on CPU ${cpus.join(",")}`, hints);
}

export function pinLcore(lcore: Lcore, cpus: readonly number[]): Promise<void> {
  return lcore.call({ module: import.meta.url, export: "pinThread", args: cpus });
}

/**
 * Node's own threads, which compile and collect garbage. One that lands on an lcore's CPU holds packets up for
 * milliseconds. Make this before any worker, since it takes all the threads that there are for Node's.
 */
export class HelperThreads {
  private readonly ids = existsSync(TASKS) ? readdirSync(TASKS).map(Number) : [];

  pin(cpus: readonly number[]): void {
    const mask = maskOf(cpus);
    for (const id of this.ids) if (id !== process.pid) calls.set(id, mask.length, mask);
  }
}
