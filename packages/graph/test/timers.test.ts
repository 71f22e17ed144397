import { mbuf } from "@burstline/core";
import { defineStage } from "@burstline/graph";
import { frame, TestRig } from "@burstline/graph/testing";
import fc from "fast-check";
import { expect, test } from "vitest";

const packet = frame({ udp: {} });
const options = { ports: 1 };

/** A rig, its stage's context, and what notes the microseconds since the start. */
async function started(setUp = () => {}) {
  const found = { times: [] };
  const stage = defineStage({
    name: "timed",
    create(context) {
      found.start ??= context.clock.now();
      found.note = () => void found.times.push(context.clock.now() - found.start);
      found.context = context;
      return setUp(context, found.note) ?? (() => {});
    },
  });
  found.rig = await TestRig.start(stage, options);
  return found;
}

test("every fires at each period that the clock passes, and after fires once", async () => {
  const { rig, times } = await started(({ every, after }, note) => {
    every({ seconds: 1 }, note);
    after({ seconds: 1, milliseconds: 500 }, note);
  });
  rig.advance(999_999);
  expect(times).toEqual([]);
  rig.advance({ seconds: 2.5 });
  expect(times).toEqual([1e6, 1.5e6, 2e6, 3e6]);
  await rig.close();
});

test("a timer is cancelled and started again, also by itself", async () => {
  const { rig, times, context, note } = await started();
  const timer = context.every({ microseconds: 10 }, () => {
    note();
    if (times.length === 2) timer.cancel();
  });
  rig.advance(100);
  expect([times, timer.active]).toEqual([[10, 20], false]);
  timer.restart();
  rig.advance(15);
  timer.restart({ microseconds: 50 });
  rig.advance(100);
  expect([times, timer.active]).toEqual([[10, 20, 110, 165, 215], true]);
  await rig.close();
});

test("what a timer emits and discards is counted", async () => {
  const { rig } = await started(({ after, emit, outputs }) => (burst) => {
    for (let i = 0; i < burst.count; i++) {
      const m = burst.take(i);
      after({ milliseconds: mbuf.dataLength(m) }, () => emit(m, outputs.out));
    }
  });
  const long = frame({ udp: {}, length: 100 });
  expect(rig.send([long, packet]).outputs.out).toEqual([]);
  const { outputs, counters } = rig.advance({ seconds: 1 });
  expect([outputs.out, counters.timed]).toMatchObject([[packet, long], { in: 2, out: { out: 2 } }]);
  await rig.close();
});

test("timers end with their stage, and cannot be started after it", async () => {
  const timers = [];
  const { rig, times } = await started(({ every }, note) => void timers.push(every({ microseconds: 10 }, note)));
  rig.advance(15);
  await rig.reload();
  timers[0].restart();
  rig.advance(20);
  expect([times, timers.map(({ active }) => active)]).toEqual([
    [10, 25, 35],
    [false, true],
  ]);
  await rig.close();
});

test("one that throws fails the test, and goes on", async () => {
  const { rig, times } = await started(({ every }, note) => {
    every({ microseconds: 10 }, () => {
      note();
      throw new Error("oops");
    });
  });
  expect(() => rig.advance(20)).toThrow("stage timed threw: oops");
  expect(times).toEqual([10, 20]);
  await rig.close();
});

test.each([1000, "1s", undefined, {}, { second: 1 }, { seconds: -1 }, { seconds: Number.NaN }, { seconds: "1" }])(
  "%j is not a time",
  (time) => expect(started(({ every }) => void every(time, () => {}))).rejects.toThrow("give a time as { seconds }"),
);

test("timers that are started, moved and cancelled at random fire in the order of a sorted list", async () => {
  const { rig, context } = await started();
  let fired = [];
  const timers = Array.from({ length: 40 }, (_, id) => context.after({ seconds: 1 }, () => fired.push(id)));
  const change = fc.record({ id: fc.nat(timers.length - 1), wait: fc.option(fc.integer({ min: 1, max: 50 })) });
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.array(change, { maxLength: 60, size: "max" }), fc.nat(40))), (rounds) => {
      for (const timer of timers) timer.cancel();
      const due = new Map();
      let now = 0;
      for (const [changes, passing] of rounds) {
        for (const { id, wait } of changes) {
          due.delete(id);
          if (wait === null) timers[id].cancel();
          else timers[id].restart({ microseconds: wait });
          if (wait !== null) due.set(id, now + wait);
        }
        [fired, now] = [[], now + passing];
        rig.advance(passing);
        const ripe = [...due].filter(([, time]) => time <= now).sort(([, one], [, other]) => one - other);
        expect(fired).toEqual(ripe.map(([id]) => id));
        for (const id of fired) due.delete(id);
      }
    }),
  );
  await rig.close();
});
