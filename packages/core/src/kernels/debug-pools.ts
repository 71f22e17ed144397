// With BURSTLINE_DEBUG=1, each mbuf knows whether it is free and who took it, and a free buffer is poisoned.
import { BurstlineError } from "@burstline/config";
import { readDirectory, updateDirectory } from "../arena/directory.ts";
import { i32, u8 } from "../arena/memory.ts";
import { MbufField, MbufShape } from "../layouts/mbuf.ts";
import { PoolField } from "../layouts/mempool.ts";
import type { Kernels } from "./contract.ts";

const IN_USE = 0x1ee7_a110;
const FREE = 0x0dea_dbee;
const POISON = 0x6b;

const stateOf = (m: number): number => i32[(m + MbufField.DebugState) >> 2];
const siteOf = (m: number): string => readDirectory().allocationSites[i32[(m + MbufField.DebugSite) >> 2]];

function fault(m: number, kind: string): BurstlineError {
  const known = stateOf(m) === FREE;
  const history = known ? `was allocated ${siteOf(m)}, and is free` : "was never allocated";
  return new BurstlineError("EFAULT", `${kind}: mbuf 0x${m.toString(16)} ${history}`);
}

export function assertInUse(m: number, kind: string): void {
  if (stateOf(m) !== IN_USE) throw fault(m, kind);
}

function bufferOf(m: number): Uint8Array {
  const pool = i32[(m + MbufField.Pool) >> 2] & ~MbufShape.CloneBit;
  return u8.subarray(m + MbufField.Buffer, m + MbufField.Buffer + i32[(pool + PoolField.BufferSize) >> 2]);
}

/** The number of the first caller outside this package, in a list that all threads share. */
function callSite(): number {
  const frames = (new Error().stack ?? "").split("\n").slice(1);
  const site = frames.find((frame) => !frame.includes(import.meta.url))?.trim() ?? "at an unknown place";
  const known = readDirectory().allocationSites.indexOf(site);
  return known >= 0 ? known : updateDirectory(({ allocationSites }) => allocationSites.push(site) - 1);
}

function handOut(m: number, site: number): void {
  if (stateOf(m) === FREE && bufferOf(m).some((byte) => byte !== POISON)) throw fault(m, "write after free");
  i32[(m + MbufField.DebugState) >> 2] = IN_USE;
  i32[(m + MbufField.DebugSite) >> 2] = site;
}

export function withPoolChecks(kernels: Kernels): Kernels {
  const checked: Kernels = {
    ...kernels,
    poolAllocate(pool, cacheOffset, table, count, length, port) {
      if (!kernels.poolAllocate(pool, cacheOffset, table, count, length, port)) return 0;
      const site = callSite();
      for (let index = 0; index < count; index++) handOut(i32[(table >> 2) + index], site);
      return 1;
    },
    // Refusing sends each mbuf the long way, where it is checked.
    poolRecycle: () => -1,
    poolPut(cacheOffset, m) {
      i32[(m + MbufField.DebugState) >> 2] = FREE;
      bufferOf(m).fill(POISON);
      kernels.poolPut(cacheOffset, m);
    },
    poolTake: (pool, cacheOffset, table, count) =>
      checked.poolAllocate(pool, cacheOffset, table, count, 0, MbufShape.NoPort),
    poolReturn(_pool, cacheOffset, table, count) {
      for (const m of i32.subarray(table >> 2, (table >> 2) + count)) {
        assertInUse(m, "double free");
        checked.poolPut(cacheOffset, m);
      }
    },
  };
  return checked;
}

/** The same functions, each checking first that the mbuf which it is given is not free. */
export function guardUse<T extends object>(operations: T): T {
  const guarded = Object.entries(operations).map(([name, operation]) => [
    name,
    (m: number, ...rest: unknown[]) => {
      assertInUse(m, `use after free in mbuf.${name}`);
      return operation(m, ...rest);
    },
  ]);
  return Object.fromEntries(guarded);
}

/** One line for each place that allocated mbufs of this pool which are still out. */
export function describeLeaks(pool: number): string[] {
  const word = (field: PoolField): number => i32[(pool + field) >> 2];
  const counts = new Map<string, number>();
  for (let index = 0; index < word(PoolField.Touched); index++) {
    const m = word(PoolField.FirstMbuf) + index * word(PoolField.Stride);
    if (stateOf(m) === IN_USE) counts.set(siteOf(m), (counts.get(siteOf(m)) ?? 0) + 1);
  }
  return [...counts].map(([site, count]) => `${count} allocated ${site}`);
}
