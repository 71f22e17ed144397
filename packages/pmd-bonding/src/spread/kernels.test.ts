import { arena, Burst, Mempool, mbuf } from "@burstline/core";
import { ipFrame } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Workspace } from "../layout.ts";
import { spreadKernels } from "./kernels.ts";
import { plainKernels } from "./plain-kernels.ts";
import { BUCKETS, standIn } from "./slots.ts";

const pool = Mempool.create("spread", { count: 256 });
const workspace = arena.allocate(Workspace.Size);
const burst = new Burst(80);

const damagedFrame = fc
  .record({
    version: fc.constantFrom(4, 6),
    protocol: fc.constantFrom(1, 6, 17),
    sourcePort: fc.nat(0xffff),
    tags: fc.array(fc.tuple(fc.constantFrom(0x8100, 0x88a8), fc.nat(4095)), { maxLength: 3 }),
    damage: fc.array(fc.tuple(fc.nat(60), fc.nat(255)), { maxLength: 3 }),
    length: fc.integer({ min: 2, max: 140 }),
  })
  .map(({ damage, length, ...options }) => {
    const frame = ipFrame({ ...options, payload: Buffer.alloc(80, 7) });
    for (const [at, value] of damage) frame[at] = value;
    return frame.subarray(0, length);
  });

function outcome(kernels, packets, policy, slots) {
  for (const m of packets) burst.push(m);
  const { table, count } = burst;
  const chosen = kernels.choose(policy, table, count, slots, workspace);
  const lane = new Burst(80, workspace + Workspace.Lane);
  lane.count = kernels.gather(table, count, 0, workspace);
  const first = Array.from({ length: lane.count }, (_, index) => packets.indexOf(lane.at(index)));
  const hashes = [...arena.i32.subarray(workspace >> 2, (workspace >> 2) + count)];
  burst.free();
  return { chosen, first, hashes };
}

test("the kernels agree with their twins, whatever follows a frame and wherever it is cut in two", () => {
  expect(spreadKernels()).not.toBe(plainKernels);
  const followedBy = (byte) => (frame) => {
    const m = pool.fromBytes(frame);
    arena.u8.fill(byte, mbuf.dataEnd(m), mbuf.dataEnd(m) + 128);
    return m;
  };
  const cutAt = (place) => (frame) => {
    const at = 1 + (place % (frame.length - 1));
    const m = followedBy(0x11)(frame.subarray(0, at));
    mbuf.chain(m, pool.fromBytes(frame.subarray(at)));
    return m;
  };
  const inputs = [
    fc.array(damagedFrame, { maxLength: 80, size: "max" }),
    fc.nat(2),
    fc.integer({ min: 1, max: 32 }),
    fc.nat(200),
  ];
  fc.assert(
    fc.property(...inputs, (frames, policy, slots, place) => {
      const wanted = outcome(plainKernels, frames.map(followedBy(0)), policy, slots);
      for (const kernels of [plainKernels, spreadKernels()])
        for (const make of [followedBy(0x81), cutAt(place)])
          expect(outcome(kernels, frames.map(make), policy, slots)).toEqual(wanted);
    }),
  );
});

test("stand-ins share the flows, and the loss of one moves only its own", () => {
  const all = (usable) => Array.from({ length: BUCKETS }, (_, bucket) => standIn(bucket, usable));
  const [before, after] = [all(0x80000015 | 0), all(0x80000011 | 0)];
  for (const slot of [0, 2, 4, 31]) expect(before.filter((each) => each === slot).length).toBeGreaterThan(40);
  expect(after.filter((slot, bucket) => before[bucket] !== 2 && slot !== before[bucket])).toEqual([]);
  expect(after).not.toContain(2);
});
