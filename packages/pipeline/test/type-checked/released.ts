// Ways of writing that the first release took, and that must go on compiling.
import { type Args, defineArgs, type MacAddress, uint } from "@burstline/config";
import {
  type BuildContext,
  definePipeline,
  defineStage,
  LoadedPipeline,
  merge,
  type Nodes,
  objectArgs,
  type Pipeline,
  type PipelineSource,
  type Stage,
  type StageContext,
  type StageNode,
} from "@burstline/pipeline";
import { type TestOptions, TestRig, type TestSubject, testRun } from "@burstline/pipeline/testing";

interface Settings {
  readonly mode: "fast" | "slow";
  readonly peers: [MacAddress, number][];
}

const args: Args<{ port: number }> = defineArgs({ port: uint({ default: 1 }) });
const create = (_: StageContext<{ port: number }, "out", never, never>) => () => {};
const plain: Stage = defineStage({ name: "plain", args, create });
const bare: Stage<Record<string, never>, "out", never, never> = defineStage({ name: "bare", create: () => () => {} });
const set = defineStage({ name: "set", args: objectArgs<Settings>(), create: () => () => {} });
const spelt = defineStage<{ port: number }, "a" | "b", "c">({
  name: "spelt",
  args,
  outputs: ["a", "b"],
  drops: ["c"],
  create:
    ({ outputs, drops }) =>
    (burst) => {
      burst.send(0, outputs.b);
      burst.drop(1, drops.c);
    },
});
const fan = defineStage({
  name: "fan",
  outputs: "any",
  drops: ["c"],
  create:
    ({ outputs }) =>
    (burst) =>
      burst.send(0, outputs.whichever),
});
defineStage<{ port: number }, "c">({
  name: "spelt-fan",
  args,
  outputs: "any",
  drops: ["c"],
  create:
    ({ outputs, drops }) =>
    (burst) =>
      burst.count > 1 ? burst.send(0, outputs.whichever) : burst.dropAll(drops.c),
});

const wide = { mode: "fast", peers: [["02:00:00:00:00:01", 1]], more: true };
const edges: Record<string, string> = { a: "out", b: "out" };
const loose: object = wide;
const node: StageNode = { stage: set, args: loose, to: "out" };
const build = (_: BuildContext<Record<string, never>>): Nodes => ({ node });

const pipelines: Pipeline[] = [
  definePipeline({ name: "declared", build }),
  definePipeline<{ port: number }>({ name: "spelt", args, build: async () => ({ node }) }),
  definePipeline({
    name: "mixed",
    build: () => ({
      a: { stage: set, args: wide, to: "b" },
      b: { stage: spelt, args: "port=1", to: edges },
      c: { stage: fan, to: { x: "out", y: "back" } },
      d: { stage: plain, to: { out: "out" } },
      e: { stage: set, args: loose, to: "out" },
      f: { stage: bare, to: "out" },
      ...Object.fromEntries(["g", "h"].map((name) => [name, merge({ to: "out" })])),
    }),
  }),
  definePipeline({
    name: "either",
    args,
    build({ args }): Nodes {
      if (args.port > 1) return { a: { stage: spelt, to: { a: "out", b: "out" } } };
      return { b: { stage: bare, to: "out" } };
    },
  }),
  definePipeline({
    name: "sometimes",
    args,
    build: ({ args }) => ({
      a: args.port > 1 ? { stage: spelt, to: edges } : { stage: bare, to: "out" },
      ...(args.port > 2 && { b: merge({ to: "out" }) }),
    }),
  }),
];
export const again = <Values>(pipeline: Pipeline<Values>): Pipeline<Values> => definePipeline(pipeline);

const source: PipelineSource = pipelines[0];
export const loaded: LoadedPipeline[] = [await LoadedPipeline.load(source), await LoadedPipeline.load(spelt, "port=2")];

const options: TestOptions = { args: wide };
const subject: TestSubject = { node };
await testRun(set, [], options);
await testRun(set, [], { args: wide });
await testRun(subject, []);
export const rig: TestRig = await TestRig.start(spelt, { args: "port=1" });
await rig.reload(loose);
