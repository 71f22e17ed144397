import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { BurstlineError, uint, within } from "@burstline/config";
import { spareAddressSpace } from "../limits/spare.ts";
import { THREAD_MEGABYTES } from "../limits/threads.ts";

const WASM_PAGE = 65536;
const MEGABYTE = 1 << 20;
/** Addresses stay below 2^31, so that they and their sums are small integers to V8. */
export const MAX_MEGABYTES = 2047;
const MIN_MEGABYTES = 16;
/** It holds the default pool, and leaves the rest of the address space to lcores. */
const MODEST_MEGABYTES = 768;
/** One lcore, and as much again for Node's own threads. */
const THREADS_TO_FIT = 2;
const NO_GUARD_PAGES = "--disable-wasm-trap-handler";
const SHARED_AS = "burstline.arena";

interface Shared {
  readonly memory: WebAssembly.Memory;
  readonly debug: boolean;
}

/** A smaller arena alone does not help: V8 surrounds any Wasm memory with guard pages, to save checking its bounds. */
function remedy(): string {
  const lift = "Node takes 10 GB for it, whatever its size. Lift the limit with `ulimit -v unlimited`";
  const fitting = Math.min(MODEST_MEGABYTES, spareAddressSpace() - THREADS_TO_FIT * THREAD_MEGABYTES);
  if (fitting < MIN_MEGABYTES || !process.allowedNodeEnvironmentFlags.has(NO_GUARD_PAGES)) return lift;
  return `${lift}, or run with \`NODE_OPTIONS=${NO_GUARD_PAGES} BURSTLINE_ARENA_MB=${fitting}\`, which may be slower`;
}

function reserve(): Shared {
  const megabytes = within("BURSTLINE_ARENA_MB", () =>
    uint({ min: MIN_MEGABYTES, max: MAX_MEGABYTES }).parse(process.env.BURSTLINE_ARENA_MB ?? String(MAX_MEGABYTES)),
  );
  const pages = (megabytes * MEGABYTE) / WASM_PAGE;
  try {
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    return { memory, debug: !["", "0"].includes(process.env.BURSTLINE_DEBUG ?? "") };
  } catch (cause) {
    throw new BurstlineError("ENOMEM", `cannot reserve address space for the arena: ${remedy()}`, { cause });
  }
}

// The arena exists from the first import, so that its views are constants that V8 compiles in. It costs only address
// space until a page is touched. Every worker that starts later inherits it.
const shared = (getEnvironmentData(SHARED_AS) as Shared | undefined) ?? reserve();
setEnvironmentData(SHARED_AS, shared);

export const memory = shared.memory;
export const DEBUG = shared.debug;
export const u8 = new Uint8Array(memory.buffer);
export const u16 = new Uint16Array(memory.buffer);
export const i32 = new Int32Array(memory.buffer);
export const f64 = new Float64Array(memory.buffer);
export const view = new DataView(memory.buffer);
