import { arena, Burst, findDynamicField, findDynamicFlag, Mempool, mbuf, RxFlag } from "@burstline/core";
import { RxOffload } from "@burstline/ethdev";
import { EFFORT, ipFrame, patterned } from "@burstline/harness";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { readStamp, registerStampField } from "../src/queues/timestamps.ts";
import { startCard, until } from "./rig.js";
import { guests, startFunctions } from "./vf-rig.js";

const STAMPING = { config: { rxOffloads: RxOffload.TIMESTAMP | RxOffload.SCATTER } };

function stampOf(m) {
  const time = BigInt(mbuf.timestampSeconds(m) >>> 0) * 10n ** 9n + BigInt(mbuf.timestampNanoseconds(m));
  const flags = RxFlag.TIMESTAMP | findDynamicFlag("rte_dynflag_rx_timestamp");
  expect(mbuf.rxFlags(m) & flags).toBe(flags);
  expect(mbuf.timestampNanoseconds(m) >>> 0).toBeLessThan(1e9);
  expect(arena.view.getBigUint64(m + findDynamicField("rte_dynfield_timestamp"), true)).toBe(time);
  return time;
}

/** The stamps of two frames must be as far apart as the host's clock allows. */
async function expectTrueStamps(card) {
  const burst = new Burst(1);
  onTestFinished(() => burst.destroy());
  const queue = await card.port.openRx(0);
  async function receive(size) {
    const before = process.hrtime.bigint();
    card.inject([ipFrame({ mac: card.port.settings.macAddress, payload: patterned(size) })]);
    await until(() => {
      queue.receive(burst);
      return burst.count > 0;
    });
    const times = { before, stamp: stampOf(burst.at(0)), after: process.hrtime.bigint() };
    burst.free();
    return times;
  }
  const [first, second] = [await receive(30), await receive(1400)];
  expect(second.stamp - first.stamp).toBeGreaterThan(second.before - first.after);
  expect(second.stamp - first.stamp).toBeLessThan(second.after - first.before);
}

test("a PF stamps frames, also those in several buffers", async () => {
  await expectTrueStamps(await startCard({ ...STAMPING, pool: { bufferSize: 1152 } }));
});

test("a VF stamps frames, by its PF's leave", async () => {
  const [vf] = await startFunctions(guests(""), ["0000:18:01.0"], STAMPING);
  await expectTrueStamps(vf);
});

test("no frame is stamped unless that is asked for", async () => {
  const [packet] = await (await startCard()).receive([ipFrame()]);
  expect(packet.rxFlags & RxFlag.TIMESTAMP).toBe(0);
});

test.each([
  [",rx_desc_size=16", /TIMESTAMP/],
  [",proto_xtr=vlan", /TIMESTAMP and proto_xtr/],
])("with %s a descriptor has no room for the stamp", async (devargs, reason) => {
  await expect(startCard({ ...STAMPING, devargs })).rejects.toThrow(reason);
});

test("a stamp's 32 bits give the exact time, from any reading of the clock within two seconds", () => {
  const pool = Mempool.create("stamps", { count: 1 });
  const descriptor = arena.allocate(40, { purpose: "a descriptor and a clock" });
  const [m, clock, field] = [pool.allocate(0), descriptor + 32, registerStampField()];
  onTestFinished(() => {
    mbuf.free(m);
    pool.destroy();
    arena.free(descriptor);
  });
  const times = fc.bigInt({ min: 0n, max: 4n * 10n ** 18n });
  const nearSeconds = fc
    .tuple(fc.nat(), fc.nat(2))
    .map(([second, step]) => BigInt(second + 1) * 10n ** 9n - BigInt(step));
  fc.assert(
    fc.property(fc.oneof(times, nearSeconds), fc.integer({ min: -2e9, max: 2e9 }), (time, error) => {
      arena.u8[descriptor + 19] = 1;
      arena.i32[(descriptor + 28) >> 2] = Number(BigInt.asIntN(32, time));
      arena.f64[clock >> 3] = Number(time) + error;
      readStamp(m, descriptor, clock, field);
      expect(stampOf(m)).toBe(time);
    }),
    { numRuns: 300 * EFFORT },
  );
});
