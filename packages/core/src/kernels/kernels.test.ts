import { hexBytes, internetChecksum, ipFrame } from "@burstline/harness";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { arena, Burst, Mempool, mbuf, Ring } from "../index.ts";
import { CACHE_OFFSET } from "../threads/thread-slot.ts";
import { loadSimdKernels, plainKernels } from "./kernels.ts";

const { u8, i32 } = arena;
const simdKernels = loadSimdKernels();

/** Runs the work from the same memory with each set of kernels. Both must give the same result and the same memory. */
function expectTwins(work) {
  const start = arena.allocate(64);
  const ring = Ring.create("twins", { capacity: 100 });
  const pool = Mempool.create("twins", { ops: "bucket", count: 96, cacheSize: 16, bufferSize: 704 });
  const burst = new Burst(64);
  const scratch = arena.allocate(4096);
  const end = Math.max(scratch + 4096, pool.address + CACHE_OFFSET + 8192);
  const before = u8.slice(start, end);
  const [plain, simd] = [plainKernels, simdKernels].map((kernels) => {
    const result = work(kernels, { pool, burst, ring, scratch });
    const memory = Buffer.from(u8.slice(start, end));
    u8.set(before, start);
    burst.count = 0;
    return { result, memory };
  });
  for (const made of [burst, ring, pool]) made.destroy();
  for (const block of [start, scratch]) arena.free(block);
  expect(simd.result).toEqual(plain.result);
  expect(simd.memory.equals(plain.memory)).toBe(true);
}

const bytes = (maxLength) => fc.uint8Array({ maxLength, size: "max" });
const shift = fc.nat(17);

describe("each SIMD kernel does what its plain twin does", () => {
  test("there is a twin for each", () => {
    expect(Object.keys(simdKernels).sort()).toEqual([...Object.keys(plainKernels), "setPassage"].sort());
  });

  test("copy, sum and toeplitz", () => {
    fc.assert(
      fc.property(fc.oneof(bytes(40), bytes(1600)), shift, shift, (data, from, to) =>
        expectTwins((kernels, { scratch }) => {
          u8.set(data, scratch + from);
          kernels.copy(scratch + 2048 + to, scratch + from, data.length);
          return [
            kernels.sum(scratch + from, data.length),
            kernels.toeplitz(scratch, scratch + from + 3, data.length % 37),
          ];
        }),
      ),
    );
  });

  test("the kernels over a burst", () => {
    const frames = fc.array(fc.oneof(bytes(50), bytes(700)), { maxLength: 13 });
    fc.assert(
      fc.property(frames, fc.oneof(bytes(50), bytes(500)), (packets, header) =>
        expectTwins((kernels, { pool, burst, scratch }) => {
          for (const packet of packets) burst.push(pool.fromBytes(packet));
          u8.set(header, scratch);
          kernels.stamp(burst.table, burst.count, scratch, header.length);
          kernels.swapMacs(burst.table, burst.count);
          kernels.drain(burst.table, burst.count, scratch + 2048);
          return [kernels.sumLengths(burst.table, burst.count), kernels.markReceived(burst.table, burst.count, 7)];
        }),
      ),
    );
  });

  test("the kernels over headers", () => {
    const options = fc.record({
      version: fc.constantFrom(4, 4, 4, 6),
      protocol: fc.constantFrom(6, 17, 1),
      tags: fc.constantFrom([], [], [], [[0x8100, 5]]),
      payload: bytes(150).map(Buffer.from),
    });
    const changes = fc.array(fc.tuple(fc.integer({ min: 12, max: 51 }), fc.oneof(fc.nat(255), fc.constant(0))), {
      maxLength: 3,
    });
    const frame = fc.tuple(options, changes, fc.nat(600)).map(([spec, edits, length]) => {
      const made = ipFrame(spec);
      for (const [at, value] of edits) made[at] = value;
      return made.subarray(0, length);
    });
    fc.assert(
      fc.property(fc.array(frame, { minLength: 8, maxLength: 30 }), (frames) =>
        expectTwins((kernels, { pool, burst }) => {
          for (const each of frames) burst.push(pool.fromBytes(each));
          mbuf.setRxFlags(burst.at(3), 8);
          kernels.swapFlows(burst.table, burst.count);
          return frames.map((_, first) =>
            kernels.fillChecksums(burst.table + 4 * first, burst.count - first, 8, 1 << 23),
          );
        }),
      ),
    );
  });

  test("copying a burst in and out", () => {
    fc.assert(
      fc.property(bytes(600), fc.array(fc.tuple(fc.nat(100), fc.nat(500)), { maxLength: 5 }), (data, spans) =>
        expectTwins((kernels, { pool, burst, scratch }) => {
          u8.set(data, scratch + 64);
          i32.set(
            spans.flatMap(([offset, length]) => [scratch + 64 + offset, length]),
            scratch >> 2,
          );
          pool.allocateBulk(burst, spans.length);
          const total = kernels.copyIn(burst.table, burst.count, scratch);
          i32.set(
            spans.flatMap(([offset], index) => [scratch + 700 + 600 * index + offset, 0]),
            scratch >> 2,
          );
          if (burst.count > 0) mbuf.chain(burst.at(0), pool.fromBytes(data.subarray(0, 9)));
          kernels.copyOut(burst.table, burst.count, scratch);
          return total;
        }),
      ),
    );
  });

  test("rings", () => {
    const move = fc.tuple(fc.constantFrom("ringEnqueue", "ringDequeue"), fc.integer({ min: 1, max: 70 }), fc.boolean());
    fc.assert(
      fc.property(fc.array(move, { size: "medium" }), (moves) =>
        expectTwins((kernels, { ring, scratch }) =>
          moves.map(([name, count, all], round) => {
            for (let index = 0; index < count; index++) i32[(scratch >> 2) + index] = 1000 * round + index;
            return [
              kernels[name](ring.address, scratch, count, all ? count : 1),
              ...i32.slice(scratch >> 2, (scratch >> 2) + count),
            ];
          }),
        ),
      ),
    );
  });

  test("mempools", () => {
    const step = fc.tuple(
      fc.constantFrom("allocate", "recycle", "put", "take", "return", "gather"),
      fc.integer({ min: 1, max: 60 }),
    );
    fc.assert(
      fc.property(fc.array(step, { size: "medium" }), (steps) =>
        expectTwins((kernels, { pool, scratch }) => {
          let held = 0;
          return steps.map(([what, wanted]) => {
            if (what === "allocate") {
              held +=
                wanted * kernels.poolAllocate(pool.address, CACHE_OFFSET, scratch + 4 * held, wanted, wanted + 9, 3);
              return held;
            }
            if (what === "gather" || what === "take") {
              const count = what === "take" ? wanted : 32 * (1 + (wanted % 2));
              if (what === "gather" && !kernels.poolGather(pool.address, CACHE_OFFSET, count / 32)) return "no blocks";
              const take = what === "take" && kernels.poolTake(pool.address, CACHE_OFFSET, scratch + 4 * held, count);
              if (take) kernels.poolReturn(pool.address, CACHE_OFFSET, scratch + 4 * held, count);
              held += count * kernels.poolAllocate(pool.address, CACHE_OFFSET, scratch + 4 * held, count, 9, 3);
              return held;
            }
            const count = Math.min(held, what === "put" ? 1 : wanted);
            held -= count;
            if (count === 0) return 0;
            if (what === "put") return kernels.poolPut(CACHE_OFFSET, i32[(scratch >> 2) + held]);
            if (what === "return") return kernels.poolReturn(pool.address, CACHE_OFFSET, scratch + 4 * held, count);
            return kernels.poolRecycle(CACHE_OFFSET, scratch + 4 * held, count);
          });
        }),
      ),
    );
  });
});

describe.each([
  ["plain", plainKernels],
  ["SIMD", simdKernels],
])("the %s kernels", (kind, kernels) => {
  const scratch = arena.allocate(65536);

  test("sum as RFC 1071 does, up to the largest packet", () => {
    for (const data of [hexBytes("0001 f203 f4f5 f6f7 01"), Buffer.alloc(65535, 0xff), Buffer.alloc(9)]) {
      u8.set(data, scratch);
      expect(kernels.sum(scratch, data.length)).toBe(0xffff - internetChecksum(data));
    }
  });

  test("hash the first example of Microsoft's RSS specification", () => {
    u8.set(hexBytes("6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa"), scratch);
    u8.set([66, 9, 149, 187, 161, 142, 100, 80, 2794 >> 8, 2794 & 255, 1766 >> 8, 1766 & 255], scratch + 64);
    expect([8, 12].map((length) => kernels.toeplitz(scratch, scratch + 64, length))).toEqual([0x323e8fc2, 0x51ccc178]);
  });

  test("leave a burst alone if any packet in it is shared, chained, cloned or from another pool", () => {
    const [pool, other] = ["one", "other"].map((name) => Mempool.create(`${kind} ${name}`, { count: 64 }));
    const odd = [() => other.allocate(), () => pool.allocate(3000), (m) => pool.clone(m), (m) => mbuf.retain(m) ?? m];
    for (const make of odd) {
      for (const place of [1, 3, 4, 6]) {
        const burst = new Burst(7);
        while (burst.room > 0) burst.push(burst.count === place ? make(burst.at(0)) : pool.allocate());
        expect(kernels.poolRecycle(CACHE_OFFSET, burst.table, burst.count)).toBe(-1);
        burst.destroy();
        expect([pool.inUse, other.inUse]).toEqual([0, 0]);
      }
    }
  });
});
