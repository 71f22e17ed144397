import { bool, defineArgs, list, mac, uint } from "@burstline/config";
import { definePipeline, defineStage, LoadedPipeline } from "@burstline/graph";
import { TestRig, testRun } from "@burstline/graph/testing";
import { merge } from "@burstline/stages";
import { expect, test } from "vitest";

const args = defineArgs({
  port: uint({ max: 65535, default: 53 }),
  loud: bool({ default: false }),
  peers: list({ of: mac(), default: [] }),
});
const seen = [];
const stage = defineStage({ name: "noting", args, create: ({ args }) => seen.push(args) && (() => {}) });
const pipeline = definePipeline({
  name: "noting",
  args,
  build: ({ args }) => seen.push(args) && { all: merge({ to: "out" }) },
});

test.each([
  [
    { port: 1, loud: undefined },
    { port: 1, loud: false, peers: [] },
  ],
  [[{ port: 1, loud: true }, "port=2"], { port: 2, loud: true, peers: [] }],
  [["port=2", { port: 3, peers: ["02-00-00-00-00-0a"] }], { port: 3, loud: false, peers: ["02:00:00:00:00:0A"] }],
])("a stage, a node and a pipeline take %j", async (given, values) => {
  seen.length = 0;
  await testRun(stage, [], { args: given, ports: 1 });
  await testRun({ stage, args: given, to: "out" }, [], { ports: 1 });
  await testRun(pipeline, [], { args: given });
  await (await LoadedPipeline.load(pipeline, given)).close();
  expect(seen).toEqual([values, values, values, values]);
});

test.each([
  [{ prot: 1 }, 'unknown argument "prot"; did you mean "port"?'],
  [{ port: 70000 }, "port: 70000 is not an integer from 0 to 65535"],
  [{ port: "1" }, 'port: the text "1" is not an integer'],
  [{ loud: 1 }, "loud: 1 is not true or false"],
  [{ peers: ["nonsense"] }, '"nonsense" is not'],
  [null, "null is not key=value text or a plain object"],
])("%j is refused by the declarations that read text", (given, message) =>
  expect(LoadedPipeline.load(pipeline, given)).rejects.toThrow(message),
);

test("a reload keeps the values, or takes new ones", async () => {
  seen.length = 0;
  const rig = await TestRig.start(pipeline, { args: { port: 1 } });
  await rig.reload();
  await rig.reload({ port: 2 });
  await rig.close();
  expect(seen.map(({ port }) => port)).toEqual([1, 1, 2]);
});
