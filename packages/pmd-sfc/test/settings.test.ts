import { setTimeout as sleep } from "node:timers/promises";
import { mbuf, TxFlag } from "@burstline/core";
import { RxOffload, TxOffload } from "@burstline/ethdev";
import { ethernetFrame, hexBytes, ipFrame, toeplitz } from "@burstline/harness";
import { expect, onTestFinished, test } from "vitest";
import { OWN, openCard, startCard, until } from "./rig.js";

const OTHER = "02:00:00:00:cc:03";
const GROUP = "01:00:5e:00:00:05";
const BROADCAST = "ff:ff:ff:ff:ff:ff";

const destinations = (packets) => packets.map(({ bytes }) => bytes.toString("hex", 0, 6).replace(/..\B/g, "$&:"));

test.each([
  ["x2522", "", "X2xxx", true],
  ["x2522", ",fw_variant=ultra-low-latency", "X2xxx", false],
  ["sfn8522", ",fw_variant=full-feature", "SFN8xxx", true],
  ["sfn7122", "", "SFN7xxx", false],
])("%s%s has tunnels only if an %s with that firmware has", async (model, devargs, _, hasTunnels) => {
  const { port, cleanUp } = await openCard({ model, devargs });
  onTestFinished(cleanUp);
  expect(port.firmwareVersion).toMatch(/^\d+\.\d+\.\d+\.\d+ rx\w+ tx\w+$/);
  expect((port.capabilities.txOffloads & TxOffload.OUTER_IPV4_CKSUM) !== 0).toBe(hasTunnels);
  const change = port.set({ udpTunnelPorts: [{ type: "geneve", port: 6081 }] });
  await (hasTunnels ? change : expect(change).rejects.toThrow("SFN8xxx or X2xxx card that runs the full-feature"));
});

test("what the manual lists as unsupported is refused by name", async () => {
  const { port, pool } = await startCard();
  await expect(port.set({ vlanIds: [5] })).rejects.toThrow("net_sfc_efx cannot set the VLAN filter");
  await port.stop();
  for (const name of ["KEEP_CRC", "BUFFER_SPLIT", "VLAN_STRIP", "VLAN_FILTER", "TCP_LRO"])
    await expect(port.configure({ pool, rxOffloads: RxOffload[name] })).rejects.toThrow(`no rx offload ${name}`);
});

test.each(["x2522", "sfn7122"])("an %s receives for its addresses and groups, each frame once", async (model) => {
  const { port, receive } = await startCard({ model });
  const all = [OTHER, GROUP, "01:00:5e:00:00:06", BROADCAST, OWN];
  for (const [settings, expected] of [
    [{}, [BROADCAST, OWN]],
    [{ multicastAddresses: [GROUP.toUpperCase()] }, [GROUP, BROADCAST, OWN]],
    [{ allMulticast: true }, all.slice(1)],
    [{ promiscuous: true, allMulticast: false }, all],
    [{ promiscuous: false, multicastAddresses: [], extraMacAddresses: [OTHER.toUpperCase()] }, [OTHER, BROADCAST, OWN]],
    [{ extraMacAddresses: [], macAddress: OTHER.toUpperCase() }, [OTHER, BROADCAST]],
  ]) {
    await port.set(settings);
    const frames = all.map((mac) => ipFrame({ mac }));
    expect(destinations(await receive(frames, expected.length)), JSON.stringify(settings)).toEqual(expected);
  }
});

test("RSS goes by the key, the types and the table", async () => {
  const { port, receive } = await startCard({ config: { rxQueues: 4 } });
  const addresses = hexBytes("c6120001 c6120002");
  const tuple = Buffer.concat([addresses, hexBytes("03e8 07d0")]);
  const expectHash = async (frame, input) => {
    const { rssKey, rssTable } = port.settings;
    const hash = toeplitz(rssKey, input);
    const [packet] = await receive([frame]);
    expect([packet.rssHash | 0, packet.queue]).toEqual([hash, rssTable[hash & 127]]);
  };
  await expectHash(ipFrame(), tuple);
  await port.set({ rssKey: Uint8Array.from({ length: 40 }, (_, index) => index * 37 + 1) });
  await expectHash(ipFrame({ protocol: 6 }), tuple);
  await port.set({
    rssTypes: ["ipv4", "ipv4-tcp"],
    rssTable: Array.from({ length: 128 }, (_, entry) => 3 - (entry % 3)),
  });
  await expectHash(ipFrame(), addresses);
  await expectHash(ipFrame({ protocol: 6 }), tuple);
});

test("the MTU limits what is received, and can grow to 9,202 on a started port", async () => {
  const { port, receive } = await startCard({ config: { rxOffloads: RxOffload.SCATTER } });
  const jumbo = ethernetFrame(0x88b5, Buffer.alloc(9202, 7));
  expect(await receive([jumbo, ipFrame()], 1)).toHaveLength(1);
  await port.set({ mtu: 9202 });
  expect(await receive([jumbo])).toMatchObject([{ bytes: jumbo, segments: 5 }]);
  await expect(port.set({ mtu: 9203 })).rejects.toThrow("9202");
});

test("a queue with a deferred start takes nothing until it is started", async () => {
  const { port, receive } = await startCard({
    devargs: ",stats_update_period_ms=0",
    config: { rxQueues: [{ deferredStart: true }] },
  });
  expect(await receive([ipFrame()], 0)).toEqual([]);
  await until(() => port.stats().rxMissed === 1);
  await port.startQueue("rx", 0);
  expect(await receive([ipFrame()])).toHaveLength(1);
});

test("in loopback a port receives what it sends, with no wire", async () => {
  const { port, pool, send, receive, setWireUp } = await startCard();
  setWireUp(false);
  await until(() => !port.link.up);
  await expect(port.set({ loopback: 40 })).rejects.toThrow("no loopback mode 40 at 25000 Mbit/s, only 0, 1");
  await port.set({ loopback: 1 });
  await until(() => port.link.up);
  await send(pool.fromBytes(ipFrame()), 0);
  expect(await receive([], 1)).toMatchObject([{ bytes: ipFrame() }]);
});

test("a pause frame halts transmit, unless flow control is off", async () => {
  const { port, pool, send, inject } = await startCard({
    devargs: ",stats_update_period_ms=0",
    settings: { linkSpeeds: [1000] },
  });
  // 65,535 times 512 bits, which at this speed is 33 ms.
  const pause = ethernetFrame(0x8808, Buffer.concat([hexBytes("0001 ffff")], 46), { mac: "01:80:c2:00:00:01" });
  const frame = ipFrame({ mac: OTHER });
  const began = performance.now();
  inject([pause]);
  await until(() => port.xstats().rx_pause_pkts === 1);
  await send(pool.fromBytes(frame));
  expect(performance.now() - began).toBeGreaterThan(33);

  await port.set({ flowControl: "none" });
  await until(() => port.link.up);
  const pausing = setInterval(() => inject([pause]), 2);
  onTestFinished(() => clearInterval(pausing));
  await until(() => port.xstats().rx_pause_pkts > 2);
  expect(await send(pool.fromBytes(frame))).toEqual([frame]);
});

test.each([
  ["x2522", "", 20, true],
  ["x2522", "", 0, true],
  ["x2522", "", 60_000, false],
  ["sfn8522", ",firmware=6.2.1.1033", 20, true],
  ["sfn8522", ",firmware=6.2.1.1032", 20, false],
  ["sfn7122", "", 20, false],
])("%s%s with stats_update_period_ms=%i has fresh counters: %s", async (model, card, period, fresh) => {
  const { port, receive } = await startCard({ model, card, devargs: `,stats_update_period_ms=${period}` });
  await receive([ipFrame(), ipFrame({ mac: BROADCAST })]);
  if (fresh) await until(() => port.xstats().rx_pkts === 2);
  else await sleep(60).then(() => expect(port.xstats().rx_pkts).toBe(0));
  await port.stop();
  expect(port.xstats()).toMatchObject({ rx_pkts: 2, rx_brdcst_pkts: 1, rx_le_64_pkts: 2, rx_octets: 128 });
});

test("frames that find no descriptor are counted as missed", async () => {
  const { port, inject } = await startCard({
    devargs: ",stats_update_period_ms=0",
    config: { rxQueues: [{ descriptors: 512 }] },
    settings: { flowControl: "none" },
  });
  inject(new Array(1000).fill(ipFrame()));
  await until(() => port.xstats().rx_pkts === 1000);
  expect(port.stats().rxMissed).toBeGreaterThanOrEqual(1000 - 512);
  expect(port.xstats().rx_nodesc_drop_cnt).toBe(port.stats().rxMissed);
});

test("the dpdk firmware computes transmit checksums when a configuration asks for them, and not before", async () => {
  const { port, pool, send } = await startCard({ devargs: ",fw_variant=dpdk", pool: { ops: "bucket" } });
  expect(await send(pool.fromBytes(ipFrame()))).toEqual([ipFrame()]);
  await port.stop();
  await port.configure({ pool, txOffloads: TxOffload.IPV4_CKSUM });
  await port.start();
  await until(() => port.link.up);
  const m = pool.fromBytes(ipFrame().fill(0, 24, 26));
  mbuf.setTxFlags(m, TxFlag.IPV4 | TxFlag.IP_CKSUM);
  mbuf.setHeaderLengths(m, 14, 20, 8);
  expect(await send(m)).toEqual([ipFrame()]);
});

test("only the queue that has a checksum offload writes checksums", async () => {
  const { pool, send } = await startCard({ config: { txQueues: [{}, { offloads: TxOffload.IPV4_CKSUM }] } });
  const unsummed = ipFrame().fill(0, 24, 26);
  for (const [queue, wanted] of [unsummed, ipFrame()].entries()) {
    const m = pool.fromBytes(unsummed);
    mbuf.setTxFlags(m, TxFlag.IPV4 | TxFlag.IP_CKSUM);
    mbuf.setHeaderLengths(m, 14, 20, 8);
    expect(await send(m, 1, queue)).toEqual([wanted]);
  }
});
