import { defineArgs, uint } from "@burstline/config";
import { arena } from "@burstline/core";
import { defineMessage, definePipeline, defineStage } from "@burstline/graph";
import { frame, TestRig, testRun } from "@burstline/graph/testing";
import { afterEach, expect, test } from "vitest";

const packet = frame({ udp: {} });
const [count, run, seen] = ["count", "run", "seen"].map(defineMessage);
let action: (context) => unknown;
let rig: TestRig;

const counter = defineStage({
  name: "counter",
  create(context) {
    let packets = 0;
    context.onMessage(count, (times = 1) => times * packets);
    context.onMessage(run, () => action(context));
    return (burst) => {
      packets += burst.count;
      context.post(seen, { packets });
    };
  },
});

const pipelineWith = (more = () => {}) =>
  definePipeline({
    name: "counting",
    build(context) {
      context.command("total", {
        help: "Count the packets",
        args: defineArgs({ times: uint({ default: 1, help: "A factor" }) }),
        run: async ({ times }) => (await context.ask(count, times, { node: "a" })).map(({ reply }) => reply),
      });
      more(context);
      return { a: { stage: counter, to: "b" }, b: { stage: counter, to: "out" } };
    },
  });

afterEach(async () => {
  await rig?.close();
  rig = undefined;
});

test("each copy answers, and says which it is", async () => {
  rig = await TestRig.start(counter);
  rig.send([packet, packet], { port: 1 });
  expect(await rig.ask(count, 10)).toEqual([
    { node: "counter", lcore: 1, port: 0, queue: 0, reply: 0 },
    { node: "counter", lcore: 1, port: 1, queue: 0, reply: 20 },
  ]);
});

test("a build hears its stages until it is replaced, and a program until it says so", async () => {
  const heard = [];
  let builds = 0;
  rig = await TestRig.start(
    pipelineWith(({ onMessage }) => {
      const build = ++builds;
      onMessage(seen, ({ packets }, { node }) => node === "a" && heard.push([build, packets]));
    }),
  );
  const stop = rig.onMessage(seen, (_, { node }) => heard.push(node));
  rig.send([packet]);
  stop();
  await rig.reload();
  rig.send([packet, packet]);
  expect(heard).toEqual([[1, 1], "a", "b", [2, 2]]);
});

test("a view of the arena is copied, and no more than its own bytes", async () => {
  rig = await TestRig.start(counter, { ports: 1 });
  action = ({ allocate }) => arena.u8.subarray(allocate(4)).subarray(0, 4).fill(7);
  const [{ reply }] = await rig.ask(run);
  expect([[...reply], reply.buffer === arena.u8.buffer]).toEqual([[7, 7, 7, 7], false]);
});

test("what waits for the main thread is bounded, and there is room again once it has been read", async () => {
  rig = await TestRig.start(counter, { ports: 1 });
  let heard = 0;
  rig.onMessage(seen, () => heard++);
  action = ({ post }) => Array.from({ length: 5000 }, () => post(seen)).filter(Boolean).length;
  expect([await rig.ask(run), await rig.ask(run)].flat().map(({ reply }) => reply)).toEqual([4096, 4096]);
  expect([heard, rig.warnings]).toEqual([8192, [expect.stringMatching(/^stage counter: post is dropping/)]]);
});

test.each([
  [() => () => {}, "stage counter threw: the message run must be plain data"],
  [async () => 1, "no promise in it"],
  [() => new Uint8Array(17 << 20), "the message run has more than 16 MB"],
  [({ onMessage }) => onMessage(count, () => 0), "already handles a message named count"],
  [({ post }) => post("seen"), "not a message: make one with defineMessage"],
])("a handler's mistake fails the question: %#", async (mistake, message) => {
  rig = await TestRig.start(counter, { ports: 1 });
  action = mistake;
  await expect(rig.ask(run)).rejects.toThrow(message);
});

test("a question that nobody handles is refused", async () => {
  rig = await TestRig.start(counter);
  await expect(rig.ask(seen)).rejects.toThrow("no stage handles the message seen");
  await expect(rig.ask(count, 1, { node: "c" })).rejects.toThrow('no node "c" handles the message count');
});

test("a listener that throws fails the test", async () => {
  const throwing = pipelineWith(({ onMessage }) => onMessage(seen, () => JSON.parse("{")));
  await expect(testRun(throwing, [packet])).rejects.toThrow("a listener for the message seen: ");
});

test("commands are listed, and called with text or values", async () => {
  rig = await TestRig.start(pipelineWith());
  rig.send([packet]);
  expect(rig.commands()).toMatchObject([
    { name: "total", help: "Count the packets", args: [{ key: "times", default: "1", help: "A factor" }] },
  ]);
  expect([await rig.call("total"), await rig.call("Total", "times=2"), await rig.call("total", { times: 3 })]).toEqual([
    [1, 0],
    [2, 0],
    [3, 0],
  ]);
  await expect(rig.call("totl")).rejects.toThrow('no command "totl"; did you mean "total"? Its commands: total');
  await expect(rig.call("total", "time=1")).rejects.toThrow('total: unknown argument "time"');
});

test.each([
  ["total", { help: "", run() {} }, "it is declared twice"],
  ["two words", { help: "", run() {} }, "its name is one word"],
  ["show", () => {}, "write it as { help, args, run }"],
  ["show", { help: "", args: {}, run() {} }, "make args with defineArgs"],
])("a bad command fails the build: %#", (name, command, message) =>
  expect(TestRig.start(pipelineWith((context) => context.command(name, command)))).rejects.toThrow(message),
);

test("a command reads the stages' clock", async () => {
  rig = await TestRig.start(
    pipelineWith(({ command, clock }) => command("now", { help: "", run: () => clock.now() })),
    { ports: 1 },
  );
  rig.advance({ seconds: 5 });
  action = ({ clock }) => clock.now();
  expect(await rig.call("now")).toBe((await rig.ask(run))[0].reply);
});

test("what a build keeps can be read, and what it owns outlasts a command that is using it", async () => {
  const events = [];
  rig = await TestRig.start(
    pipelineWith(({ command, own, keep }) => {
      keep("events", () => events);
      own({ destroy: () => events.push("destroyed") });
      command("slow", { help: "", run: () => new Promise(setImmediate).then(() => events.push("ran")) });
    }),
  );
  await Promise.all([rig.call("slow"), rig.reload()]);
  expect([rig.kept("events"), rig.kept("other")]).toEqual([["ran", "destroyed"], undefined]);
});
