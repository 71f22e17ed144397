// The compiler must refuse the line after each mark, and no other.
import { defineArgs, mac, oneOf, uint } from "@burstline/config";
import { defineMessage, definePipeline, defineStage, LoadedPipeline, merge, objectArgs } from "@burstline/pipeline";
import { testRun } from "@burstline/pipeline/testing";

const sorter = defineStage({
  name: "sorter",
  args: defineArgs({ port: uint({ default: 53 }), peer: mac(), mode: oneOf({ values: ["fast", "slow"] }) }),
  outputs: ["even", "odd"],
  drops: ["zero"],
  counters: ["seen"],
  create({ args, outputs, drops, counters }) {
    // @ts-expect-error
    counters.seen.add(args.prot);
    // @ts-expect-error
    counters.sen.add(args.port);
    return (burst) => {
      burst.send(0, outputs.odd);
      // @ts-expect-error
      burst.send(0, outputs.od);
      // @ts-expect-error
      burst.drop(0, drops.zer);
      // @ts-expect-error
      burst.drop(0, outputs.odd);
    };
  },
});

defineStage({
  name: "declares-nothing",
  create:
    ({ args, outputs, drops }) =>
    (burst) => {
      burst.send(0, outputs.out);
      // @ts-expect-error
      burst.send(0, outputs.other);
      // @ts-expect-error
      burst.drop(0, drops.any);
      // @ts-expect-error
      burst.at(args.index);
    },
});

const tabled = defineStage({ name: "tabled", args: objectArgs<{ table: number }>(), create: () => () => {} });
const to = { even: "out", odd: "back" };

definePipeline({
  name: "good",
  args: defineArgs({ extra: uint({ default: 1 }) }),
  build: ({ args }) => ({
    a: { stage: sorter, args: { port: args.extra, peer: "02:00:00:00:00:01", mode: "fast" }, to },
    b: { stage: sorter, args: [{ port: 1 }, "port=2", { mode: "slow" }], to },
    c: { stage: tabled, args: { table: 8 }, to: "out" },
    d: merge({ to: "out" }),
  }),
});
// @ts-expect-error
definePipeline({ name: "x", build: () => ({ a: { stage: sorter, args: { port: 1, mod: "fast" }, to } }) });
// @ts-expect-error
definePipeline({ name: "x", build: ({ args: _ }) => ({ a: { stage: sorter, args: [{ prot: 1 }, ""], to } }) });
// @ts-expect-error
definePipeline({ name: "x", build: () => ({ a: { stage: sorter, args: { port: "1" }, to } }) });
// @ts-expect-error
definePipeline({ name: "x", build: async () => ({ a: { stage: sorter, to: { even: "out", od: "out" } } }) });
// @ts-expect-error
definePipeline({ name: "x", build: () => ({ a: { stage: tabled, args: { tabel: 8 }, to: "out" } }) });

const loaded = await LoadedPipeline.load(sorter, [{ port: 1, mode: "fast" }, "port=2"]);
await LoadedPipeline.load("file.ts", { anything: 1 });
// @ts-expect-error
await LoadedPipeline.load(sorter, { prot: 1 });
// @ts-expect-error
await LoadedPipeline.load(sorter, { mode: "quick" });
// @ts-expect-error
await loaded.reload(async () => {}, { prot: 1 });
await testRun(sorter, [], { args: { port: 1 } });
// @ts-expect-error
await testRun(sorter, [], { args: { prot: 1 } });

const lookUp = defineMessage<{ port: number }, string>("look-up");
const ping = defineMessage("ping");

defineStage({
  name: "talks",
  create({ onMessage, post, every }) {
    onMessage(lookUp, ({ port }) => port.toFixed());
    onMessage(ping, () => {});
    post(ping);
    // @ts-expect-error
    onMessage(lookUp, ({ port }) => port);
    // @ts-expect-error
    post(lookUp, { prot: 1 });
    // @ts-expect-error
    post(lookUp);
    // @ts-expect-error
    every(1000, () => {});
    return () => {};
  },
});

definePipeline({
  name: "commanded",
  build({ command, ask, onMessage }) {
    const args = defineArgs({ port: uint({ required: true }) });
    command("good", { help: "", args, run: async (values) => (await ask(lookUp, values))[0].reply.length });
    command("ping", { help: "", run: () => ask(ping) });
    onMessage(lookUp, ({ port }, { lcore }) => port + lcore);
    // @ts-expect-error
    command("bad", { help: "", args, run: ({ prot }) => prot });
    // @ts-expect-error
    ask(lookUp, "53");
    return { all: merge({ to: "out" }) };
  },
});
