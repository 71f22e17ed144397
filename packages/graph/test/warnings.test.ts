import { stat } from "node:fs";
import { defineMessage, defineStage } from "@burstline/graph";
import { frame, TestRig } from "@burstline/graph/testing";
import { expect, test } from "vitest";

const nothing = () => {};

async function warningsOf(create) {
  const rig = await TestRig.start(defineStage({ name: "waits", create }));
  for (const port of [0, 1, 0]) rig.send([frame()], { port });
  rig.advance({ seconds: 2 });
  await rig.close();
  return rig.warnings;
}

test.each([
  ["setInterval in create", () => clearInterval(setInterval(nothing, 1)) ?? nothing, "Use after and every"],
  ["setTimeout in a burst", () => () => setTimeout(nothing), "Use after and every"],
  ["a promise", () => () => void Promise.resolve().then(nothing), "make no promise"],
  ["setImmediate", () => () => setImmediate(nothing), "use after to wait"],
  ["a file's callback", () => () => stat(".", nothing), "post to have the main thread do the work"],
])("%s is told of once", async (_, create, remedy) => {
  expect(await warningsOf(create)).toEqual([expect.stringMatching(new RegExp(`^stage waits: .*${remedy}`))]);
});

test("a stage that uses its own timers is told nothing", async () => {
  expect(await warningsOf(({ every }) => every({ seconds: 1 }, nothing) && nothing)).toEqual([]);
});

test.each([async () => nothing, function* () {}, async function* () {}, () => Promise.resolve(nothing)])(
  "a create that waits is refused: %#",
  (create) =>
    expect(warningsOf(create)).rejects.toThrow(/waits.* create cannot be async.* Await in a pipeline's build/),
);

const waits = async () => {};

test.each([
  ["a stage function", () => waits],
  ["a bound one", () => waits.bind(undefined)],
  ["a generator", () => function* () {}],
  ["an async generator", () => async function* () {}],
  ["every", ({ every }) => every({ seconds: 1 }, waits) && nothing],
  ["after", ({ after }) => after({ seconds: 1 }, waits) && nothing],
  ["onMessage", ({ onMessage }) => onMessage(defineMessage("m"), waits) ?? nothing],
  ["onDrain", ({ onDrain }) => onDrain(waits) ?? nothing],
  ["settleFirst", ({ settleFirst }) => settleFirst(waits) ?? nothing],
])("what is async is refused at the start: %s", (_, create) =>
  expect(TestRig.start(defineStage({ name: "waits", create }))).rejects.toThrow(/waits.* cannot be async/),
);

test("a plain function that returns a promise is refused at its first burst, and not called again", async () => {
  let calls = 0;
  const rig = await TestRig.start(defineStage({ name: "waits", create: () => () => waits(calls++) }));
  expect(() => rig.send([frame()])).toThrow("returned a promise, and cannot be async");
  expect([rig.send([frame()]).dropped, calls]).toEqual([[expect.objectContaining({ reason: "stage-error" })], 1]);
  await rig.close();
});
