import { stat } from "node:fs";
import { defineStage } from "@burstline/graph";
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
  ["an async stage function", () => async () => {}, "Write no async function"],
  ["a promise", () => () => Promise.resolve().then(nothing), "make no promise"],
  ["setImmediate", () => () => setImmediate(nothing), "use after to wait"],
  ["a file's callback", () => () => stat(".", nothing), "post to have the main thread do the work"],
  ["an async timer", ({ every }) => every({ seconds: 1 }, async () => {}) && nothing, "Write no async function"],
])("%s is told of once", async (_, create, remedy) => {
  expect(await warningsOf(create)).toEqual([expect.stringMatching(new RegExp(`^stage waits: .*${remedy}`))]);
});

test("a stage that uses its own timers is told nothing", async () => {
  expect(await warningsOf(({ every }) => every({ seconds: 1 }, nothing) && nothing)).toEqual([]);
});

test.each([async () => nothing, () => Promise.resolve(nothing)])("a create that waits is refused: %#", (create) =>
  expect(warningsOf(create)).rejects.toThrow(/waits.* create cannot be async.* Await in a pipeline's build/),
);
