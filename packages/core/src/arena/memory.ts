import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { BurstlineError, uint, within } from "@burstline/config";

const WASM_PAGE = 65536;
const MEGABYTE = 1 << 20;
/** Addresses stay below 2^31, so that they and their sums are small integers to V8. */
const MAX_MEGABYTES = 2047;
const SHARED_AS = "burstline.arena";

interface Shared {
  readonly memory: WebAssembly.Memory;
  readonly debug: boolean;
}

function reserve(): Shared {
  const megabytes = within("BURSTLINE_ARENA_MB", () =>
    uint({ min: 16, max: MAX_MEGABYTES }).parse(process.env.BURSTLINE_ARENA_MB ?? String(MAX_MEGABYTES)),
  );
  const pages = (megabytes * MEGABYTE) / WASM_PAGE;
  try {
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    return { memory, debug: !["", "0"].includes(process.env.BURSTLINE_DEBUG ?? "") };
  } catch (cause) {
    const remedy = "raise the limit on virtual memory, or set BURSTLINE_ARENA_MB lower";
    throw new BurstlineError("ENOMEM", `cannot reserve ${megabytes} MB of address space: ${remedy}`, { cause });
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
