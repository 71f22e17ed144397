import { Worker, type WorkerOptions } from "node:worker_threads";
import { DESCRIPTORS_TO_LOAD, requireDescriptors } from "./loading.ts";
import { asShortage, shortageOf } from "./shortage.ts";
import { spareAddressSpace } from "./spare.ts";

/** The address space that V8 and the C library reserve for one: up to 660 MB were seen with Node 20 on x86-64. */
export const THREAD_MEGABYTES = 768;
/** Those of its event loop. */
const THREAD_DESCRIPTORS = 4;

/** Threads that have yet to take their share. */
const starting = new Set<Worker>();

/**
 * As `new Worker`, but a shortage of threads, descriptors or address space throws a BurstlineError with the remedy.
 * Without the last, V8 would abort the process. `name` says in that error which thread it is.
 */
export function startThread(name: string, entry: string | URL, options?: WorkerOptions): Worker {
  const [attempt, threads] = [`start ${name}`, starting.size + 1];
  requireDescriptors(attempt, threads * THREAD_DESCRIPTORS + DESCRIPTORS_TO_LOAD);
  if (spareAddressSpace() < threads * THREAD_MEGABYTES) throw shortageOf("addressSpace", attempt);
  try {
    const worker = new Worker(entry, options);
    starting.add(worker);
    const started = (): boolean => starting.delete(worker);
    return worker.once("online", started).once("exit", started);
  } catch (error) {
    throw asShortage(error, attempt) ?? error;
  }
}
