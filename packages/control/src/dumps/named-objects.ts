// One ring or mempool, as dpdk-proc-info describes it, or a list of all.
import { BurstlineError, quote, suggest } from "@burstline/config";
import { arena, Mempool, Ring } from "@burstline/core";
import { elementSize } from "../telemetry/memory.ts";
import { hex } from "./format.ts";
import { hexDump } from "./hex.ts";
import { poolInfo, ringInfo, showPool, showRing } from "./memory.ts";

/** How much of each mbuf is shown. */
const OBJECT_BYTES = 256;

function find<T extends { readonly name: string }>(kind: string, all: T[], name: string): T {
  const found = all.find((each) => each.name === name);
  if (found) return found;
  const names = all.map((each) => each.name);
  const advice = suggest(name, names) || `. Valid: ${names.join(", ") || "none"}`;
  throw new BurstlineError("ENOENT", `there is no ${kind} ${quote(name)}${advice}`);
}

export function describeRing(name: string): string[] {
  if (name === "") return Ring.list().map(ringInfo).map(showRing);
  const { size, capacity, count, producer, consumer } = ringInfo(find("ring", Ring.list(), name));
  return [
    `  - Name (${name}) on socket (0)`,
    "  - flags:",
    `\t  -- Single Producer Enqueue (${Number(producer.single)})`,
    // DPDK prints the flag's bit.
    `\t  -- Single Consumer Dequeue (${2 * Number(consumer.single)})`,
    `  - size (${size}) mask (${hex(size - 1)}) capacity (${capacity})`,
    `  - count (${count}) free count (${capacity - count})`,
    `  - full (${Number(count === capacity)}) empty (${Number(count === 0)})`,
    "=".repeat(80),
  ];
}

export function describePool(name: string): string[] {
  if (name === "") return Mempool.list().map(poolInfo).map(showPool);
  const pool = find("mempool", Mempool.list(), name);
  const { count, cacheSize, inUse, region, blockSize } = pool;
  return [
    `  - Name: ${name} on socket 0`,
    "  - flags:",
    ...["No spread (n)", "No cache align (n)", "SP put (n), SC get (n)", "Pool created (y)"].map(
      (it) => `\t  -- ${it}`,
    ),
    ...["No IOVA config (n)", "Not used for IO (n)"].map((it) => `\t  -- ${it}`),
    `  - Size ${count} Cache ${cacheSize} element ${elementSize(pool)}`,
    `  - header 0 trailer ${region.stride - elementSize(pool)}`,
    "  - private data size 0",
    "  - memezone - socket 0",
    `  - Count: avail (${count - inUse}), in use (${inUse})`,
    `  - ops_index 0 ops_name ${blockSize > 0 ? "bucket" : "ring_mp_mc"}`,
  ];
}

export function* describePoolObjects(name: string): Iterable<string> {
  const { count, region } = find("mempool", Mempool.list(), name);
  for (let index = 0, at = region.address; index < count; index++, at += region.stride) {
    yield `  - obj_idx ${index} opaque (nil) obj ${hex(at)}`;
    yield hexDump(" Obj Content", arena.u8.subarray(at, at + OBJECT_BYTES), at);
  }
  yield `\n  - iterated ${count} objects`;
}
