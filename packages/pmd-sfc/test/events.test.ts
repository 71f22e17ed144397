// What a card does unasked: its link changes, its controller reboots or stops answering, it goes.
import { once } from "node:events";
import { arena, Lcore } from "@burstline/core";
import { ipFrame, runExample } from "@burstline/harness";
import { Runner } from "@burstline/pipeline";
import { sfcDriver } from "@burstline/pmd-sfc";
import { expect, onTestFinished, test, vi } from "vitest";
import { ADDRESS, openCard, startCard, until } from "./rig.js";

const outgoing = ipFrame({ mac: "02:00:00:00:cc:03" });

/** Makes ten seconds pass in a quarter of one. */
function hurry() {
  const now = performance.now.bind(performance);
  const began = now();
  const clock = vi.spyOn(performance, "now").mockImplementation(() => began + 40 * (now() - began));
  onTestFinished(() => clock.mockRestore());
  return () => clock.mockRestore();
}

test("the link follows the wire, the module, and the port's own switch", async () => {
  const { port, card, setWireUp } = await startCard();
  expect(port.link).toMatchObject({ up: true, speed: 25_000 });
  for (const [up, change] of [
    [false, () => setWireUp(false)],
    [true, () => setWireUp(true)],
    [false, () => card.inject("no-module")],
    [true, () => card.clear("no-module")],
  ]) {
    const [[link]] = await Promise.all([once(port, "link"), change()]);
    expect(link.up).toBe(up);
  }
  await port.set({ linkEnabled: false });
  await port.set({ linkEnabled: true, linkSpeeds: [10_000] });
  await until(() => port.link.speed === 10_000);
  await expect(port.set({ linkSpeeds: [100_000] })).rejects.toThrow("no speed of 100000 Mbit/s, only 25000, 10000");
});

test.each(["x2522", "sfn7122"])(
  "after a reboot an %s carries on with its settings, rules and counts",
  async (model) => {
    const { port, card, pool, receive, send } = await startCard({
      model,
      devargs: ",stats_update_period_ms=0",
      config: { rxQueues: 4 },
      settings: { macAddress: "02:00:00:00:00:77", mtu: 2000 },
    });
    await port.flows.create({
      pattern: [
        { type: "ipv4", spec: { dst: "198.18.0.2" } },
        { type: "udp", spec: { dst: 53 } },
      ],
      actions: [{ type: "queue", index: 3 }],
    });
    const frames = [53, 54].map((destinationPort) =>
      ipFrame({ mac: "02:00:00:00:00:77", destinationPort, payload: Buffer.alloc(1900) }),
    );
    const seen = async () =>
      (await receive(frames)).map(({ m, ...packet }) => packet).sort((a, b) => a.queue - b.queue);
    const before = await seen();
    expect(before.map(({ queue }) => queue)).toContain(3);
    expect(port.xstats().rx_unicst_pkts).toBe(2);
    await card.inject("mc-reboot");
    await until(() => port.xstats().resets === 1);
    expect(await seen()).toEqual(before);
    expect(await send(pool.fromBytes(outgoing))).toEqual([outgoing]);
    expect(port.xstats().rx_unicst_pkts).toBe(4);
  },
);

test("an lcore that is forwarding goes on after reboots", async () => {
  const { port, card, pool, inject, collect } = await startCard({ settings: { promiscuous: true } });
  const runner = new Runner(new Lcore(1));
  await runner.run({ input: { receive: port, to: "output" }, output: { transmit: port } }, { pool });
  for (const resets of [1, 2]) {
    await card.inject("mc-reboot");
    await until(() => port.xstats().resets === resets);
    const frames = new Array(100).fill(outgoing);
    inject(frames);
    expect((await collect(frames.length)).map((frame) => Buffer.from(frame))).toEqual(frames);
  }
  await runner.stop();
  await runner.lcore.stop();
});

test("a command that is never answered fails by name, and a reset of the function brings the port back", async () => {
  const { port, card, receive } = await startCard();
  await card.inject("mc-hang");
  const calm = hurry();
  await expect(port.set({ promiscuous: true })).rejects.toThrow("10000 ms waiting for the answer to FILTER_OP");
  calm();
  await until(() => port.xstats().resets === 1);
  expect(port.settings.promiscuous).toBe(false);
  expect(await receive([outgoing, ipFrame()], 1)).toHaveLength(1);
});

test("a port stops, and gives every mbuf back, though its controller hangs", async () => {
  const { port, card, pool } = await startCard();
  await card.inject("mc-hang");
  const calm = hurry();
  await port.stop();
  calm();
  expect(pool.inUse).toBe(0);
  await port.start();
  await until(() => port.link.up);
});

test("a controller that cannot reach its buffer fails the probe, which names the command", async () => {
  const driver = {
    ...sfcDriver,
    probe: (probe) => sfcDriver.probe({ ...probe, pci: { ...probe.pci, mapDma: () => () => {} } }),
  };
  hurry();
  await expect(openCard({ driver })).rejects.toThrow("waiting for the answer to GET_ASSERTS");
});

test("a card that is pulled with packets in its rings gives every mbuf back", async () => {
  const { port, pool, send, unplug } = await startCard({ config: { rxQueues: 2 } });
  await port.flows.create({ pattern: [{ type: "eth", spec: { type: 0x88b5 } }], actions: [{ type: "drop" }] });
  await send(pool.fromBytes(outgoing));
  await Promise.all([once(port, "removed"), unplug()]);
  await port.stop();
  expect(pool.inUse).toBe(0);
  expect(port.xstats().rx_fcs_errors).toBe(0);
});

test("a port that its user resets works when it is configured again", async () => {
  const { port, pool, receive } = await startCard();
  await port.reset();
  await port.configure({ pool });
  await port.start();
  expect(await receive([ipFrame()])).toHaveLength(1);
});

test("a driver leaves nothing in the arena, whether it closes or fails to probe", async () => {
  const rig = await openCard();
  await rig.port.close();
  const before = arena.bytesInUse();
  await expect(rig.ports.attach(`${ADDRESS},rx_datapath=ef10_essb`)).rejects.toThrow("fw_variant");
  const port = await rig.ports.attach(ADDRESS);
  await port.set({ udpTunnelPorts: [{ type: "vxlan", port: 4789 }] });
  await port.close();
  expect(arena.bytesInUse()).toBe(before);
  await rig.cleanUp();
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/pmd-sfc/README.md");
  expect(printed.replace(/.*running FW variant.*\n/, "")).toBe(promised);
});
