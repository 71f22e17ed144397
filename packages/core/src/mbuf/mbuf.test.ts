import fc from "fast-check";
import { afterEach, expect, test } from "vitest";
import { arena, Mempool, mbuf, RxFlag, registerDynamicField } from "../index.ts";

const pool = Mempool.create("small buffers", { count: 256, bufferSize: 256 });
const bytes = fc.uint8Array({ maxLength: 600, size: "max" });

afterEach(() => expect(pool.inUse).toBe(0));

/** Each edits a packet, and returns what its bytes should then be. */
const EDITS = {
  prepend(m, model, data) {
    const fits = data.length <= mbuf.headroom(m);
    const at = mbuf.prepend(m, data.length);
    expect(at !== 0).toBe(fits);
    if (fits) arena.u8.set(data, at);
    return fits ? [...data, ...model] : model;
  },
  append(m, model, data) {
    const at = mbuf.append(m, data.length);
    if (at !== 0) arena.u8.set(data, at);
    return at !== 0 ? [...model, ...data] : model;
  },
  adjust: (m, model, { length }) => (mbuf.adjust(m, length) !== 0 ? model.slice(length) : model),
  trim(m, model, { length }) {
    expect(mbuf.trim(m, length)).toBe(length <= model.length);
    return length <= model.length ? model.slice(0, model.length - length) : model;
  },
  chain: (m, model, data) => mbuf.chain(m, pool.fromBytes(data)) && [...model, ...data],
  linearize(m, model) {
    if (mbuf.linearize(m)) expect(mbuf.segments(m)).toBe(1);
    return model;
  },
};

test("any series of edits leaves the right bytes, length and segments", () => {
  const edit = fc.tuple(fc.constantFrom(...Object.values(EDITS)), fc.oneof(bytes, fc.uint8Array()));
  fc.assert(
    fc.property(bytes, fc.array(edit), (first, edits) => {
      const m = pool.fromBytes(first);
      let model = [...first];
      for (const [apply, data] of edits) {
        model = apply(m, model, data);
        let segments = 0;
        for (let segment = m; segment !== 0; segment = mbuf.next(segment)) segments++;
        expect([[...mbuf.toBytes(m)], mbuf.length(m), mbuf.segments(m)]).toEqual([model, model.length, segments]);
      }
      mbuf.free(m);
    }),
  );
});

test("reading and writing cross segments, and stop at the end", () => {
  const scratch = arena.allocate(1024);
  fc.assert(
    fc.property(bytes, fc.nat(600), fc.nat(300), (data, offset, size) => {
      const m = pool.fromBytes(data);
      const inside = offset + size <= data.length;
      expect(mbuf.read(m, offset, size, scratch)).toBe(inside);
      if (inside) expect(arena.u8.slice(scratch, scratch + size)).toEqual(data.slice(offset, offset + size));
      arena.u8.fill(7, scratch, scratch + size);
      expect(mbuf.write(m, offset, size, scratch)).toBe(inside);
      expect(mbuf.toBytes(m)).toEqual(inside ? data.slice().fill(7, offset, offset + size) : data);
      mbuf.free(m);
    }),
  );
});

test("clones, references and copies can be freed in any order", () => {
  const way = fc.constantFrom(
    (m) => pool.clone(m),
    (m) => pool.copy(m),
    (m) => mbuf.retain(m) ?? m,
  );
  fc.assert(
    fc.property(bytes, fc.array(fc.tuple(way, fc.nat())), fc.nat(), (data, ways, order) => {
      const holders = [pool.fromBytes(data)];
      for (const [make, from] of ways) holders.push(make(holders[from % holders.length]));
      while (holders.length > 0) {
        // A buffer that was freed too early would be handed out here, and overwritten.
        mbuf.free(pool.fromBytes(new Uint8Array(600)));
        const [m] = holders.splice(order % holders.length, 1);
        expect(mbuf.toBytes(m)).toEqual(data);
        mbuf.free(m);
      }
      expect(pool.inUse).toBe(0);
    }),
  );
});

test("a clone has its own fields, and cannot grow into the shared buffer", () => {
  const field = registerDynamicField("test", 4);
  const m = pool.allocate(60);
  mbuf.setRxFlags(m, RxFlag.VLAN);
  mbuf.setVlanTci(m, 100);
  mbuf.setTimestamp(m, 5, 6);
  arena.i32[(m + field) >> 2] = 42;
  const clone = pool.clone(m);
  mbuf.setVlanTci(m, 200);
  const fields = [
    mbuf.rxFlags(clone),
    mbuf.vlanTci(clone),
    mbuf.timestampNanoseconds(clone),
    arena.i32[(clone + field) >> 2],
  ];
  expect(fields).toEqual([RxFlag.VLAN, 100, 6, 42]);
  expect([mbuf.data(clone), mbuf.prepend(clone, 4), mbuf.append(m, 4)]).toEqual([mbuf.data(m), 0, 0]);
  mbuf.free(m);
  mbuf.free(clone);
});

test("dynamic fields are aligned, apart, and limited", () => {
  const [byte, wide] = [registerDynamicField("byte", 1), registerDynamicField("wide", 8)];
  expect([wide > byte, wide % 8, registerDynamicField("wide", 8)]).toEqual([true, 0, wide]);
  expect(() => registerDynamicField("wide", 4)).toThrow("already registered with 8 bytes");
  expect(() => registerDynamicField("huge", 48)).toThrow(/needs 48 bytes; \d+ are left/);
});
