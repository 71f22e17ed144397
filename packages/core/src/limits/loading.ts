// Node remembers for good that an import has failed, and takes a package.json that it could not open for one that is
// not there. So code is not loaded at all while descriptors are short, and a later try finds nothing spoilt.
import { setTimeout as sleep } from "node:timers/promises";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { shortageOf } from "./shortage.ts";
import { spareDescriptors } from "./spare.ts";

/** Node opens all the imports of a module at once. */
export const DESCRIPTORS_TO_LOAD = 12;

const SHARED_AS = "burstline.loading";
const TURN_MS = 10;
/** A load that takes longer runs a user's code by now, or its thread has died. */
const MAX_TURNS = 200;

const loaded = new Set<string>();
/** How many loads are under way, on all threads. */
const underWay = (getEnvironmentData(SHARED_AS) as Int32Array | undefined) ?? new Int32Array(new SharedArrayBuffer(4));
setEnvironmentData(SHARED_AS, underWay);

/** Counts one more load. Lcores load at the same moment, and take turns if there are too few descriptors for all. */
async function beginLoad(): Promise<void> {
  for (let turns = 0; ; turns++) {
    const others = Atomics.add(underWay, 0, 1);
    if (others === 0 || turns === MAX_TURNS || spareDescriptors() >= (others + 1) * DESCRIPTORS_TO_LOAD) return;
    Atomics.sub(underWay, 0, 1);
    await sleep(TURN_MS);
  }
}

export function requireDescriptors(attempt: string, count = DESCRIPTORS_TO_LOAD): void {
  if (spareDescriptors() < count) throw shortageOf("descriptors", attempt);
}

/**
 * Runs `load`, which imports some code, unless descriptors are so short that the import might fail, and then for good.
 * `what` names the code in that error. Once code of that name has loaded, it is never refused.
 */
export async function loadLazily<T>(what: string, load: () => Promise<T>): Promise<T> {
  if (loaded.has(what)) return load();
  await beginLoad();
  try {
    requireDescriptors(`load ${what}`);
    const result = await load();
    loaded.add(what);
    return result;
  } finally {
    Atomics.sub(underWay, 0, 1);
  }
}

/** As `import`. */
export function importLazily<Exports = Record<string, unknown>>(url: string): Promise<Exports> {
  return url.startsWith("file:") ? loadLazily(url.replace("file://", ""), () => import(url)) : import(url);
}
