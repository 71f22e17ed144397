import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseMac } from "@burstline/config";
import { arena } from "@burstline/core";
import { drivers } from "@burstline/drivers";
import { RxOffload } from "@burstline/ethdev";
import {
  hexBytes,
  ipFrame,
  readCapture,
  runExample,
  scratchFolder,
  swapped,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { allowedCpus, isLinux } from "@burstline/linux";
import { Runtime } from "@burstline/runtime";
import { afterEach, beforeEach, expect, test } from "vitest";

const NULLS = "--no-pci --vdev=net_null0 --vdev=net_null1";

let opened = [];
let memoryBefore = 0;

async function open(eal, options = {}) {
  opened.push(await Runtime.open({ eal, drivers, ...options }));
  return opened.at(-1);
}

/** A capture port's devargs, and the file that it writes. */
function replaying(frames) {
  const folder = scratchFolder();
  const [input, output] = ["in put.pcap", "out.pcap"].map((name) => join(folder, name));
  writeCapture(input, frames);
  return { eal: `--no-pci --vdev='net_pcap0,rx_pcap=${input},tx_pcap=${output}'`, output, folder };
}

const sendsMore = (port) => {
  const before = port.stats().txPackets;
  return waitFor("traffic", () => port.stats().txPackets > before + 1000);
};

beforeEach(() => {
  [opened, memoryBefore] = [[], arena.bytesInUse()];
});

afterEach(async () => {
  for (const runtime of opened) await runtime.close();
  expect(arena.bytesInUse()).toBe(memoryBefore);
});

test.each(["packages/runtime/README.md", "packages/drivers/README.md", "docs/runtime.md"])(
  "the program of %s prints what it says",
  async (page) => {
    const { printed, promised } = await runExample(page);
    expect(printed).toBe(promised);
  },
);

test("an engine forwards a capture, and the counts outlast the runtime", async () => {
  const frames = [ipFrame(), ipFrame({ version: 6 })];
  const { eal, output } = replaying(frames);
  const runtime = await open(eal);
  await runtime.run("macswap");
  await runtime.inputEnded();
  expect((await runtime.close()).macswap.in).toBe(2);
  expect(readCapture(output)).toEqual(frames.map((frame) => swapped(frame)));
  expect(runtime.ports.map(({ state }) => state)).toEqual(["closed"]);
  expect(runtime.forwarding.stats().streams).toMatchObject([{ received: 2, sent: 2 }]);
});

test("ports get the defaults, also those that come later, and then keep their own settings", async () => {
  const portDefaults = { rx: { count: 2, offloads: RxOffload.RSS_HASH }, tx: { count: 2 }, mtu: 1400 };
  const runtime = await open("--no-pci --emulate 18:00.0,model=e810 --emulate 19:00.0,model=e810 -a 18:00.0", {
    portDefaults,
  });
  runtime.editQueues({ rx: { count: 4 } });
  await runtime.attach("19:00.0");
  const facts = ({ state, setup, settings }) => [
    state,
    setup.rx.length,
    setup.tx.length,
    settings.mtu,
    settings.promiscuous,
  ];
  expect(runtime.ports.map(facts)).toEqual([
    ["started", 2, 2, 1400, true],
    ["started", 4, 2, 1400, true],
  ]);
  await runtime.port(0).stop();
  await runtime.startPorts();
  expect(runtime.port(0).setup.rx).toHaveLength(4);
  expect(runtime.cards.map(({ address }) => address)).toEqual(["0000:18:00.0", "0000:19:00.0"]);
});

test("streams are on the queues that the ports have, even with an edit waiting for their next start", async () => {
  const runtime = await open(NULLS);
  runtime.editQueues({ rx: { count: 2 }, tx: { count: 2 } });
  await runtime.run("io");
  expect(runtime.forwarding.stats().streams).toHaveLength(2);
});

test("ports come and go, and one that forwards stays", async () => {
  const runtime = await open(NULLS);
  const heard = [];
  for (const event of ["attached", "started", "stopped"]) runtime.events.on(event, () => heard.push(event));
  await runtime.startForwarding();
  const [late] = await runtime.attach("net_null2");
  await expect(runtime.detach(runtime.port(0))).rejects.toMatchObject({ code: "EBUSY" });
  await runtime.run("io");
  await sendsMore(late);
  await runtime.stopForwarding();
  await runtime.detach(runtime.port(0));
  expect(runtime.forwarding.selection.ports.map(({ id }) => id)).toEqual([1, 2]);
  expect(heard).toEqual(["started", "attached", "stopped", "started", "stopped"]);
});

test("settings change under traffic, and those that the engine refuses are taken back", async () => {
  const runtime = await open(NULLS);
  const { forwarding } = runtime;
  await runtime.run("txonly");
  await forwarding.set({ txSegments: [100], peers: { 0: parseMac("02:00:00:00:00:aa") } });
  await expect(forwarding.set({ txSegments: [9000] })).rejects.toThrow("a segment of 9000 bytes exceeds");
  expect(forwarding.settings.txSegments).toEqual([100]);
  const file = join(scratchFolder(), "sent.pcapng");
  await forwarding.capture(runtime.port(0), file);
  await waitFor("a captured frame", () => forwarding.captures[0].written > 0);
  await forwarding.endCaptures();
  // The two lengths of a pcapng packet, and then the frame.
  expect(readFileSync(file).includes(hexBytes("64000000 64000000 0200000000aa"))).toBe(true);
});

test("an engine that does not load leaves the running one at work", async () => {
  const runtime = await open(NULLS);
  await runtime.run("io");
  await expect(runtime.run("macswop")).rejects.toThrow('did you mean "macswap"?');
  await expect(runtime.run("txonly", { sprot: 7 })).rejects.toThrow('did you mean "sport"?');
  await sendsMore(runtime.port(1));
});

test("a trace follows packets", async () => {
  const { forwarding } = await open(NULLS);
  await forwarding.trace(2);
  await forwarding.start();
  await waitFor("the trace", () => !forwarding.tracer.active);
  expect(forwarding.tracer.read().map(({ fate }) => fate)).toEqual(["sent", "sent"]);
});

test("two runtimes share a process", async () => {
  const both = [await open(NULLS), await open(NULLS)];
  for (const runtime of both) await runtime.run("io");
  await both[0].close();
  await sendsMore(both[1].port(0));
  expect(both[1].pool.name).toBe("mb_pool_1");
});

test.skipIf(!isLinux || allowedCpus().length < 2)(
  "listed lcores are pinned, until it closes (with two CPUs)",
  async () => {
    const all = allowedCpus();
    const runtime = await open(`-l ${all[0]},${all[1]} ${NULLS}`);
    expect([runtime.lcores.workers, allowedCpus()]).toEqual([[all[1]], [all[0]]]);
    await runtime.close();
    expect(allowedCpus()).toEqual(all);
    await open(NULLS);
    expect(allowedCpus()).toEqual(all);
  },
);

test("create touches no file, and an open that fails leaves nothing behind", async () => {
  const { eal, output } = replaying([]);
  await (await Runtime.create({ eal, drivers })).close();
  await expect(open(`${eal} --vdev=net_nul0`)).rejects.toThrow('did you mean "net_null"?');
  await expect(open("--vdve=net_null0")).rejects.toThrow("--vdev");
  expect(existsSync(output)).toBe(false);
});

test("a closed runtime refuses more work", async () => {
  const runtime = await open(NULLS);
  await runtime.close();
  const calls = [
    runtime.run("io"),
    runtime.startForwarding(),
    runtime.attach("net_null2"),
    runtime.forwarding.trace(1),
    runtime.lcores.get(1),
  ];
  for (const { reason } of await Promise.allSettled(calls)) expect(reason).toMatchObject({ code: "ENODEV" });
  expect(runtime.ending.aborted).toBe(true);
});
