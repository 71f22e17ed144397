import fc from "fast-check";
import { expect, test } from "vitest";
import { arena, Burst, Ring } from "../index.ts";
import { RingField } from "../layouts/ring.ts";

const contents = (burst) => Array.from({ length: burst.count }, (_, index) => burst.at(index));

test("a ring is a bounded queue, also where its positions wrap", () => {
  const step = fc.record({ put: fc.boolean(), bulk: fc.boolean(), count: fc.nat(24) });
  const start = fc.constantFrom(0, 2 ** 31 - 20, -20);
  const burst = new Burst(24);
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 40 }),
      fc.boolean(),
      start,
      fc.array(step, { size: "medium" }),
      (capacity, single, position, steps) => {
        const ring = Ring.create("model", { capacity, singleProducer: single, singleConsumer: single });
        for (const side of [RingField.Producer, RingField.Consumer])
          arena.i32.set([position, position], (ring.address + side) >> 2);
        const model = [];
        let serial = 0;
        for (const { put, bulk, count } of steps) {
          burst.count = 0;
          if (put) {
            while (burst.count < count) burst.push(++serial);
            const offered = contents(burst);
            const fit = Math.min(count, capacity - model.length);
            model.push(...offered.splice(0, bulk && fit < count ? 0 : fit));
            expect(bulk ? ring.enqueueBulk(burst) : ring.enqueueBurst(burst)).toBe(bulk ? fit === count : fit);
            expect(contents(burst)).toEqual(offered);
          } else {
            const enough = model.length >= count;
            const wanted = model.splice(0, bulk ? Number(enough) * count : burst.capacity);
            expect(bulk ? ring.dequeueBulk(burst, count) : ring.dequeueBurst(burst)).toBe(
              bulk ? enough : wanted.length,
            );
            expect(contents(burst)).toEqual(wanted);
          }
          expect(ring.count).toBe(model.length);
        }
        ring.destroy();
      },
    ),
  );
});

test("a ring is found by its name, which is its alone", () => {
  const ring = Ring.create("named", { capacity: 8 });
  expect(Ring.lookup("named")?.address).toBe(ring.address);
  expect(() => Ring.create("named", { capacity: 8 })).toThrow("already named named");
  ring.destroy();
  expect(Ring.lookup("named")).toBeUndefined();
});
