// V8's only fence on arm64 is `dmb ish`, which orders accesses as the other CPUs see them. A card may lie outside their
// inner shareable domain, so Linux and DPDK use `dmb osh`. It takes no `dsb`, since Armv8 is other-multi-copy atomic: see
// Linux's commit 22ec71615d82, "arm64: io: Relax implicit barriers in default I/O accessors".
import { arena, ordering } from "@burstline/core";
import { DEVICE_BARRIER_POINTER } from "@burstline/core/internal";
import { machineCode } from "@burstline/linux/internal";

const { i32, view } = arena;

const DMB_OSH = 0xd503_33bf;
const RET = 0xd65f_03c0;
const POINTER_WORDS = DEVICE_BARRIER_POINTER >> 2;

const isLoaded = (): boolean => (i32[POINTER_WORDS] | i32[POINTER_WORDS + 1]) !== 0;

/** This thread's binding. */
let outerBarrier: (() => void) | undefined;

/** Call it before a real card is first touched. Models are threads, for which the cheaper fence is enough. */
export function loadDeviceBarrier(): void {
  if (process.arch !== "arm64" || isLoaded()) return;
  const pointer = machineCode.load("the barrier for cards", Uint32Array.of(DMB_OSH, RET));
  // In one store, since lcores may be running models.
  Atomics.store(new BigUint64Array(view.buffer, DEVICE_BARRIER_POINTER, 1), 0, pointer);
}

/** Keeps this thread's accesses on either side of it in order, as a card sees them. */
export function deviceBarrier(): void {
  if (outerBarrier === undefined && isLoaded())
    outerBarrier = machineCode.bind(view.getBigUint64(DEVICE_BARRIER_POINTER, true));
  if (outerBarrier === undefined) ordering.barrier();
  else outerBarrier();
}
