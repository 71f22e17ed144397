import { defineArgs, uint } from "@burstline/config";
import { mbuf, udp } from "@burstline/core";
import { definePipeline, defineStage, merge, mirror, objectArgs } from "@burstline/pipeline";
import { frame, TestRig, testRun } from "@burstline/pipeline/testing";
import { expect, test } from "vitest";

const to = (destinationPort) => frame({ udp: { destinationPort } });
const portOf = (m) => udp.destinationPort(udp.of(m));

const sorter = defineStage({
  name: "sorter",
  outputs: ["even", "odd"],
  drops: ["zero"],
  create:
    ({ outputs, drops }) =>
    (burst) => {
      for (let i = 0; i < burst.count; i++) {
        if (portOf(burst.at(i)) === 0) burst.drop(i, drops.zero);
        else if (portOf(burst.at(i)) % 2 === 1) burst.send(i, outputs.odd);
      }
    },
});

/** Holds every packet for a millisecond. */
const delay = (holding) =>
  defineStage({
    name: "delay",
    input: "optional",
    drops: ["ended"],
    create(context) {
      const { clock, emit, outputs } = context;
      const held = holding(context);
      return (burst) => {
        for (let i = 0; i < burst.count; i++) held.push([burst.take(i), clock.now() + 1000]);
        while (held[0]?.[1] <= clock.now()) emit(held.shift()[0], outputs.out);
      };
    },
  });

const draining = delay(({ onDrain, emit, outputs }) => {
  const held = [];
  onDrain(() => held.splice(0).map(([m]) => emit(m, outputs.out)));
  return held;
});

test("a stage's frames come back by output, and its drops with their reasons", async () => {
  const { outputs, dropped, counters } = await testRun(sorter, [1, 2, 0, 3].map(to));
  expect(outputs).toEqual({ even: [to(2)], odd: [to(1), to(3)] });
  expect(dropped).toEqual([{ node: "sorter", reason: "zero", frame: to(0) }]);
  expect(counters.sorter).toMatchObject({ in: 4, out: { even: 1, odd: 2 }, drops: { zero: 1 } });
});

test("a graph's come back by exit, and a mirror's copy is its own", async () => {
  const stamp = defineStage({
    name: "stamp",
    args: objectArgs(),
    create:
      ({ args }) =>
      (burst) => {
        for (let i = 0; i < burst.count; i++) udp.setDestinationPort(udp.of(burst.at(i)), args.port);
      },
  });
  const { outputs } = await testRun(
    {
      tee: mirror({ to: "sort", copy: "stamp" }),
      stamp: { stage: stamp, args: { port: 9 }, to: "port1" },
      sort: { stage: sorter, to: { even: "join", odd: "join" } },
      join: merge({ to: "back" }),
    },
    [to(2), to(1)],
  );
  expect(outputs.back).toEqual([to(2), to(1)]);
  expect(outputs.port1.map((bytes) => bytes.readUInt16BE(36))).toEqual([9, 9]);
});

test("a lone node's come back by its edges, chains too", async () => {
  const long = frame({ length: 5000 });
  expect((await testRun(mirror({ to: "mirror", copy: "b" }), [long])).outputs).toEqual({ mirror: [long], b: [long] });
});

test("a stage knows the port behind each output", async () => {
  const seen = [];
  const curious = defineStage({
    name: "curious",
    outputs: "any",
    create({ ingress, egresses }) {
      seen.push([ingress.port, egresses.a.port, egresses.b.port, egresses.c.mac]);
      return () => {};
    },
  });
  await testRun({ curious: { stage: curious, to: { a: "out", b: "back", c: "port2" } } }, [], { ports: 3 });
  expect(seen.sort().map(String)).toEqual(["0,1,0", "1,0,1", "2,2,2"].map((ids) => `${ids},02:00:00:00:00:02`));
});

test("time passes only when the test says so, and what is held leaves at the end, in order", async () => {
  const frames = Array.from({ length: 100 }, (_, index) => to(index));
  const rig = await TestRig.start(draining);
  expect(rig.send(frames).outputs.out).toEqual([]);
  expect(rig.advance(999).outputs.out).toEqual([]);
  expect(rig.advance(1).outputs.out).toEqual(frames);
  rig.send(frames, { port: 1 });
  expect((await rig.close()).outputs.out).toEqual(frames);
});

test("what a stage keeps outlasts a reload, and is destroyed at the end", async () => {
  const keeping = delay(({ keep, discard, drops }) =>
    keep("held", () => {
      const held = [];
      return Object.assign(held, { destroy: () => held.map(([m]) => discard(m, drops.ended)) });
    }),
  );
  const rig = await TestRig.start(keeping);
  rig.send([to(1)]);
  expect((await rig.reload()).outputs.out).toEqual([]);
  expect(rig.advance(1000).outputs.out).toEqual([to(1)]);
  rig.send([to(2)]);
  expect((await rig.close()).dropped).toEqual([{ node: "delay", reason: "ended", frame: to(2) }]);
});

test("a build's things are destroyed when nothing needs them, also after a build that fails", async () => {
  const log = [];
  const thing = (name) => ({ destroy: () => log.push(name) });
  const pipeline = definePipeline({
    name: "things",
    args: defineArgs({ n: uint({ required: true }) }),
    build({ args: { n }, own, keep }) {
      own(thing(`own ${n}`));
      keep("always", () => thing(`kept since ${n}`));
      keep(`only ${n}`, () => thing(`only ${n}`));
      return { join: merge({ to: n === 2 ? "nowhere" : "out" }) };
    },
  });
  const rig = await TestRig.start(pipeline, { args: "n=1" });
  await expect(rig.reload("n=2")).rejects.toThrow("there is no node nowhere");
  expect(log.splice(0)).toEqual(["own 2", "only 2"]);
  await rig.reload("n=3");
  expect(log.splice(0)).toEqual(["own 1", "only 1"]);
  await rig.close();
  expect(log).toEqual(["own 3", "only 3", "kept since 1"]);
});

const doing = (act) =>
  defineStage({ name: "faulty", drops: ["why"], create: (context) => (burst) => act(burst, context) });

test.each([
  ["takes a packet and forgets it", (burst) => burst.take(0), "1 mbufs leaked"],
  ["allocates one and forgets it", (_, { pool }) => pool.allocate(60), "1 mbufs leaked"],
  ["keeps a reference", (burst) => mbuf.retain(burst.at(1)), "1 mbufs leaked"],
  ["throws", () => JSON.parse("{"), "stage faulty threw"],
  ["drops what it has taken", (burst, { drops }) => burst.take(0) && burst.drop(0, drops.why), "no such packet"],
  ["emits by no output", (burst, { emit }) => emit(burst.take(0), -1), "no such output"],
  ["discards for no reason", (burst, { discard }) => discard(burst.take(0)), "no such drop reason"],
])("a stage that %s fails its test", (_, act, message) =>
  expect(testRun(doing(act), [to(1), to(2)])).rejects.toThrow(message),
);

test("dropAll spares what has been taken", async () => {
  const act = (burst, { emit, outputs, drops }) => {
    emit(burst.take(1), outputs.out);
    burst.dropAll(drops.why);
  };
  const { outputs, dropped } = await testRun(doing(act), [1, 2, 3].map(to));
  expect([outputs.out, dropped.map((each) => each.frame)]).toEqual([[to(2)], [to(1), to(3)]]);
});

test.each([
  [{ a: { stage: sorter, to: { even: "out" } } }, "node a: its output odd leads nowhere"],
  [{ a: merge({ to: "b" }), b: merge({ to: "a" }) }, "on a cycle: a -> b -> a"],
  [{ a: merge({ to: "bakc" }) }, 'node a: there is no node bakc; did you mean "back"?'],
  [{ a: merge({ to: "out" }), b: merge({ to: "out" }) }, "node b: nothing leads to it from a"],
  [{ out: merge({ to: "back" }) }, "node out: a node's name cannot be"],
  [{ a: sorter }, "node a: write it as { stage, args, to }"],
  [{ a: { stage: sorter, args: { a: 1 }, to: { even: "out", odd: "out" } } }, "it takes no arguments"],
  [{ a: { stage: { ...draining, args: objectArgs() }, args: { f() {} }, to: "out" } }, "must be plain data"],
  [{}, "must return its nodes"],
])("nodes are checked before they run: %#", (nodes, message) => expect(testRun(nodes, [])).rejects.toThrow(message));
