// What a card does unasked: its link changes, it refuses a packet, it is reset, it stops answering, it goes.
import { once } from "node:events";
import { arena, Lcore } from "@burstline/core";
import { RxOffload } from "@burstline/ethdev";
import { ipFrame, runExample } from "@burstline/harness";
import { Field, Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { Runner } from "@burstline/pipeline";
import { iceDriver } from "@burstline/pmd-ice";
import { expect, test } from "vitest";
import { ADDRESS, OWN, openCard, startCard, until } from "./rig.js";

const outgoing = ipFrame({ mac: "02:00:00:00:cc:03" });

test("the link follows the wire, and the port's own switch", async () => {
  const { port, setWireUp } = await startCard();
  expect(port.link.speed).toBe(100_000);
  expect(port.firmwareVersion).toMatch(/^\d\.\w\w 0x\w{8} fw [\d.]+$/);
  for (const up of [false, true]) {
    const event = once(port, "link");
    setWireUp(up);
    expect((await event)[0].up).toBe(up);
  }
  await port.set({ linkEnabled: false });
  await port.set({ linkEnabled: true, flowControl: "full" });
  await until(() => port.link.up);
});

test("a frame to the port's own address is an MDD event, and the queue goes on", async () => {
  const { port, pool, send } = await startCard();
  await send(pool.fromBytes(ipFrame({ mac: OWN })), 0);
  await until(() => port.xstats().mdd_events === 1);
  expect(await send(pool.fromBytes(outgoing))).toEqual([outgoing]);
});

test.each([
  ["a PF reset", Register.PFGEN_CTRL, Field.PFGEN_CTRL_PFSWR_M],
  ["a core reset", Register.GLGEN_RTRIG, Field.GLGEN_RTRIG_CORER_M],
])("after %s the port carries on with its settings and its counts", async (_, register, bit) => {
  const { port, pci, pool, receive, send } = await startCard({
    config: { rxQueues: 2, rxOffloads: RxOffload.VLAN_STRIP },
    settings: { promiscuous: true },
  });
  const frame = ipFrame({ mac: "02:00:00:00:00:77", tags: [[0x8100, 5]] });
  const [{ m, ...before }] = await receive([frame]);
  let renewals = 0;
  port.use(async () => void renewals++);
  const counted = port.xstats().rx_unicast_packets;
  mmio.write(pci.bar(0).address + register, bit);
  await until(() => port.xstats().resets === 1);
  expect(renewals).toBeGreaterThanOrEqual(2);
  expect(await receive([frame])).toMatchObject([before]);
  expect(await send(pool.fromBytes(outgoing))).toEqual([outgoing]);
  expect(port.xstats().rx_unicast_packets).toBe(counted + 1);
});

test("an lcore that is forwarding goes on after a reset", async () => {
  const { port, pci, pool, inject, collect } = await startCard({ settings: { promiscuous: true } });
  const runner = new Runner(new Lcore(1));
  await runner.run({ input: { receive: port, to: "output" }, output: { transmit: port } }, { pool });
  for (const resets of [1, 2, 3]) {
    mmio.write(pci.bar(0).address + Register.GLGEN_RTRIG, Field.GLGEN_RTRIG_CORER_M);
    await until(() => port.xstats().resets === resets);
    const frames = new Array(100).fill(outgoing);
    inject(frames);
    expect((await collect(frames.length)).map((frame) => Buffer.from(frame))).toEqual(frames);
  }
  await runner.stop();
  await runner.lcore.stop();
});

test("a port that its user resets works when it is configured again", async () => {
  const { port, pool, receive } = await startCard();
  await port.reset();
  await port.configure({ pool });
  await port.start();
  expect(await receive([ipFrame()])).toHaveLength(1);
});

test("a second driver finds the package loaded, and the first has left nothing in the arena", async () => {
  const rig = await openCard();
  await rig.port.close();
  const before = arena.bytesInUse();
  const port = await rig.ports.attach(ADDRESS);
  expect(port.capabilities.rssKeySize).toBe(52);
  await port.close();
  expect(arena.bytesInUse()).toBe(before);
  await rig.cleanUp();
});

test("a card that never finishes its reset fails the probe, which names the step", async () => {
  const length = 8 << 20;
  const address = arena.allocate(length);
  mmio.write(address + Register.GLNVM_ULD, 0xfff);
  const driver = {
    ...iceDriver,
    probe: (probe) => iceDriver.probe({ ...probe, pci: { ...probe.pci, bar: () => ({ address, length }) } }),
  };
  await expect(openCard({ driver })).rejects.toThrow("timed out after 3500 ms waiting for the PF reset");
  arena.free(address);
});

test("firmware that cannot reach its queue fails the probe, which names the command", async () => {
  const driver = {
    ...iceDriver,
    probe: (probe) => iceDriver.probe({ ...probe, pci: { ...probe.pci, mapDma: () => () => {} } }),
  };
  await expect(openCard({ driver })).rejects.toThrow("GET_VER");
});

test("a card that is pulled with packets in its rings gives every mbuf back", async () => {
  const { port, pool, send, unplug } = await startCard({ config: { rxQueues: 2 } });
  await send(pool.fromBytes(outgoing));
  await Promise.all([once(port, "removed"), unplug()]);
  await port.stop();
  expect(pool.inUse).toBe(0);
  expect(port.xstats().rx_crc_errors).toBe(0);
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/pmd-ice/README.md");
  expect(printed.replace(/.*Active package.*\n/, "")).toBe(promised);
});
