import { BurstlineError } from "@burstline/config";
import type { Lcore } from "@burstline/core";
import { bind, lastError } from "./libc.ts";

const MAX_CPUS = 8192;
const THIS_THREAD = 0;

type AffinityCall = [thread: number, size: number, mask: Uint8Array];
const getAffinity = bind<AffinityCall>("int sched_getaffinity(int, size_t, void *)");
const setAffinity = bind<AffinityCall>("int sched_setaffinity(int, size_t, const void *)");

/** The CPUs that the calling thread may run on. */
export function allowedCpus(): number[] {
  const mask = new Uint8Array(MAX_CPUS / 8);
  if (getAffinity()(THIS_THREAD, mask.length, mask) !== 0) {
    throw new BurstlineError("EIO", `cannot read this thread's CPUs: ${lastError()}`);
  }
  return Array.from({ length: MAX_CPUS }, (_, cpu) => cpu).filter((cpu) => mask[cpu >> 3] & (1 << (cpu & 7)));
}

/** Keeps the calling thread, and the threads that it starts later, on these CPUs. */
export function pinThread(cpus: readonly number[]): void {
  const mask = new Uint8Array(MAX_CPUS / 8);
  for (const cpu of cpus) mask[cpu >> 3] |= 1 << (cpu & 7);
  if (setAffinity()(THIS_THREAD, mask.length, mask) === 0) return;
  const error = lastError();
  const cause = error === "EINVAL" ? "no such CPU is open to this process" : error;
  throw new BurstlineError("EINVAL", `cannot run on CPU ${cpus.join(",")}: ${cause}`);
}

export function pinLcore(lcore: Lcore, cpus: readonly number[]): Promise<void> {
  return lcore.call({ module: import.meta.url, export: "pinThread", args: cpus });
}
