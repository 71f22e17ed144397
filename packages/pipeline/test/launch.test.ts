import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { arena } from "@burstline/core";
import { ipFrame, readCapture, scratchFolder, waitFor, writeCapture } from "@burstline/harness";
import { definePipeline, distribute, handOff, type Launched, launch, merge } from "@burstline/pipeline";
import { nullDriver } from "@burstline/pmd-memory";
import { pcapDriver } from "@burstline/pmd-pcap";
import { afterEach, beforeEach, expect, test } from "vitest";

const drivers = [pcapDriver, nullDriver];
const FLOWS = 64;
/** Where a frame has its number, and two bytes for stages to write. */
const [NUMBER, NOTE] = [42, 46];

function numbered(count) {
  const flows = Array.from({ length: FLOWS }, (_, flow) =>
    ipFrame({ sourcePort: 1000 + flow, payload: Buffer.alloc(18) }),
  );
  return Array.from({ length: count }, (_, number) => {
    const frame = Buffer.from(flows[(number * 7) % FLOWS]);
    frame.writeUInt32BE(number, NUMBER);
    return frame;
  });
}

/** `nodes` is code, in which `note(value, to)` writes a byte and its thread's id into each frame, taking its time. */
const source = (nodes) => `
  import { threadId } from "node:worker_threads";
  import { defineArgs, uint } from "@burstline/config";
  import { arena, mbuf } from "@burstline/core";
  import { definePipeline, defineStage, distribute, handOff, merge, objectArgs } from "@burstline/pipeline";
  export const noting = defineStage({
    name: "noting",
    args: objectArgs<{ value: number }>(),
    create({ args: { value }, clock }) {
      if (value === 0) throw new Error("not today");
      return (burst) => {
        for (const until = clock.now() + 300; clock.now() < until; );
        for (let i = 0; i < burst.count; i++) arena.u8.set([value, threadId], mbuf.data(burst.at(i)) + ${NOTE});
      };
    },
  });
  const note = (value: number, to: string) => ({ stage: noting, args: { value }, to });
  export default definePipeline({ name: "test", args: defineArgs({ n: uint({ default: 1 }) }), build: ({ args: { n } }) => (${nodes}) });`;

async function replay(count, nodes, options = {}) {
  const [input, output, file] = ["in.pcap", "out.pcap", "pipeline.ts"].map((name) => join(folder, name));
  writeCapture(input, numbered(count));
  writeFileSync(file, source(nodes));
  running = await launch(file, { drivers, ports: [`net_pcap0,rx_pcap=${input},tx_pcap=${output}`], ...options });
  const finish = async () => {
    await running.inputEnded();
    const counters = await running.close();
    const frames = readCapture(output).map((frame) => ({
      flow: frame.readUInt16BE(34),
      number: frame.readUInt32BE(NUMBER),
      value: frame[NOTE],
      thread: frame[NOTE + 1],
    }));
    return { counters, frames };
  };
  return { file, finish };
}

const sentMore = () => {
  const before = running.ports[0].stats().txPackets;
  return waitFor("traffic", () => running.ports[0].stats().txPackets > before + 200);
};

const distinct = (values) => [...new Set(values)];
const isAscending = (numbers) => numbers.every((number, index) => index === 0 || number > numbers[index - 1]);
const flowsOf = (frames) =>
  distinct(frames.map(({ flow }) => flow)).map((id) => frames.filter(({ flow }) => flow === id));

let running: Launched | undefined;
let folder = "";
let memoryBefore = 0;

beforeEach(() => {
  [folder, memoryBefore] = [scratchFolder(), arena.bytesInUse()];
});

afterEach(async () => {
  await running?.close();
  expect(arena.bytesInUse()).toBe(memoryBefore);
});

test("a distributor keeps each flow on one worker and in order, and a capture loses nothing to a full link", async () => {
  const { finish } = await replay(
    10_000,
    '{ spread: distribute({ workers: 3, capacity: 40, to: "work" }), work: note(1, "out") }',
  );
  const { frames, counters } = await finish();
  expect([frames.length, counters.work.in, counters.tx.out.out]).toEqual([10_000, 10_000, 10_000]);
  expect(distinct(frames.map(({ thread }) => thread))).toHaveLength(3);
  for (const flow of flowsOf(frames)) {
    expect(distinct(flow.map(({ thread }) => thread))).toHaveLength(1);
    expect(isAscending(flow.map(({ number }) => number))).toBe(true);
  }
});

test.each([
  ["on one lcore", '{ work: note(n, "out") }'],
  ["over two links", '{ a: handOff({ to: "work" }), work: note(n, "b"), b: handOff({ to: "out" }) }'],
  ["that adds and takes away a link", '{ a: (n % 2 ? merge : handOff)({ to: "work" }), work: note(n, "out") }'],
])("a reload %s loses and reorders nothing", { timeout: 60_000 }, async (_, nodes) => {
  const { finish } = await replay(250_000, nodes);
  for (const n of [2, 3, 4]) await sentMore().then(() => running.reload(`n=${n}`));
  const { frames, counters } = await finish();
  expect([frames.length, counters.work.in]).toEqual([250_000, 250_000]);
  expect(isAscending(frames.map(({ number }) => number))).toBe(true);
  expect(frames.map(({ value }) => value).filter((value, index, all) => value !== all[index - 1])).toEqual([
    1, 2, 3, 4,
  ]);
});

test("flows stay in order when the number of workers changes", { timeout: 60_000 }, async () => {
  const { finish } = await replay(150_000, '{ spread: distribute({ workers: n, to: "work" }), work: note(n, "out") }');
  for (const n of [3, 2]) await sentMore().then(() => running.reload(`n=${n}`));
  const { frames } = await finish();
  expect([frames.length, distinct(frames.map(({ value }) => value))]).toEqual([150_000, [1, 3, 2]]);
  for (const flow of flowsOf(frames)) expect(isAscending(flow.map(({ number }) => number))).toBe(true);
});

test.each([
  ["on one lcore", "merge"],
  ["on several", "handOff"],
])("code that does not compile, build or start %s leaves the old at work", { timeout: 60_000 }, async (_, first) => {
  const nodes = (work) => `{ a: ${first}({ to: "work" }), work: ${work} }`;
  const { file, finish } = await replay(200_000, nodes('note(1, "out")'));
  for (const [work, message] of [
    ["note(2,,)", /pipeline\.ts:18:\d+: Unexpected ","/],
    ["nothing()", /pipeline\.ts:18:\d+: nothing is not defined/],
    ['note(2, "otu")', 'test: graph node work: there is no node otu; did you mean "out"?'],
    ['note(2, "port1")', "the pipeline sends to port1, and only these ports forward: 0"],
    ['note(0, "out")', /stage noting did not start: .*pipeline\.ts:10:\d+: not today/],
    ['{ stage: { ...noting }, args: {}, to: "out" }', "no way to import the stage noting: export it"],
  ]) {
    writeFileSync(file, source(nodes(work)));
    await expect(running.reload()).rejects.toThrow(message);
  }
  await sentMore();
  const { frames } = await finish();
  expect([frames.length, distinct(frames.map(({ value }) => value))]).toEqual([200_000, [1]]);
  expect(isAscending(frames.map(({ number }) => number))).toBe(true);
});

test("a watcher follows the file, what it imports and what it reads, however they are saved", async () => {
  const [file, name, config] = ["pipeline.ts", "name.ts", "config"].map((each) => join(folder, each));
  writeFileSync(config, "a");
  writeFileSync(name, 'export default "b";');
  const code = (suffix) => `
    import { readFileSync } from "node:fs";
    import { definePipeline, merge } from "@burstline/pipeline";
    import name from "./name.ts";
    export default definePipeline({
      name: "watched",
      build: ({ watch }) => ({ [readFileSync(watch(${JSON.stringify(config)})) + name + "${suffix}"]: merge({ to: "out" }) }),
    });`;
  writeFileSync(file, code("c"));
  running = await launch(file, { drivers, ports: ["net_null0"], watch: true });
  const runs = (node) => waitFor(node, () => running.counters()[node]?.in > 0);
  await runs("abc");
  writeFileSync(config, "A");
  await runs("Abc");
  writeFileSync(`${name}~`, 'export default "B";');
  renameSync(`${name}~`, name);
  await runs("ABc");
  writeFileSync(file, code("C"));
  await runs("ABC");
});

test("a pipeline of the library's stages needs no file, and every packet of it is accounted for", async () => {
  const build = () => ({ a: distribute({ workers: 2, to: "b" }), b: merge({ to: "c" }), c: handOff({ to: "back" }) });
  running = await launch(definePipeline({ name: "inline", build }), { drivers, ports: ["net_null0", "net_null1"] });
  await waitFor("traffic", () => running.ports.every((port) => port.stats().txPackets > 10_000));
  const all = await running.close();
  const dropped = Object.values(all).flatMap(({ drops }) => Object.values(drops));
  expect(all.rx.out.out).toBe(dropped.reduce((sum, count) => sum + count, all.tx.out.out));
});

test("a launch that fails leaves nothing behind", async () => {
  const inline = definePipeline({ name: "inline", build: () => ({ a: handOff({ to: "port7" }) }) });
  await expect(launch(inline, { drivers, ports: ["net_null0"] })).rejects.toThrow("sends to port7");
  await expect(launch(inline, { drivers, ports: ["net_null0", "net_nul1"] })).rejects.toThrow("net_nul1");
});

test("an lcore's load is the time that it has had packets", async () => {
  const share = async (port) => {
    const inline = definePipeline({ name: "inline", build: () => ({ a: merge({ to: "out" }) }) });
    running = await launch(inline, { drivers, ports: [port] });
    const busy = () => running.plane.loads()[0].busySeconds;
    const [began, before] = [performance.now(), busy()];
    await new Promise((resolve) => setTimeout(resolve, 200));
    const result = (1000 * (busy() - before)) / (performance.now() - began);
    await running.close();
    return result;
  };
  expect(await share("net_null0,no-rx=1")).toBe(0);
  expect(await share("net_null0")).toBeGreaterThan(0.5);
});
