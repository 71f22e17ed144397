import { setTimeout as sleep } from "node:timers/promises";
import { arena, Burst, mbuf, PacketType } from "@burstline/core";
import { RxOffload, TxOffload } from "@burstline/ethdev";
import { ipFrame, tunnelled } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { startCard, until } from "./rig.js";

const SUPER_BUFFERS = { devargs: ",fw_variant=dpdk,stats_update_period_ms=0", pool: { ops: "bucket" } };

test.each([
  [{}, "ef10", "ef10"],
  [{ config: { txOffloads: TxOffload.VLAN_INSERT } }, "ef10", "efx"],
  [SUPER_BUFFERS, "ef10_essb", "ef10"],
  [{ ...SUPER_BUFFERS, config: { rxOffloads: RxOffload.SCATTER } }, "ef10", "ef10"],
  [{ ...SUPER_BUFFERS, pool: {} }, "ef10", "ef10"],
])("auto serves %j with %s and %s", async (options, rx, tx) => {
  const { port } = await startCard(options);
  expect(["rx", "tx"].map((direction) => port.queueInfo(direction, 0).burstMode.split(",")[0])).toEqual([rx, tx]);
});

test.each([
  ["x2522", ",perf_profile=throughput", true],
  ["x2522", ",perf_profile=low-latency", false],
  ["x2522", ",perf_profile=auto", true],
  ["x2522", ",perf_profile=auto,fw_variant=ultra-low-latency", false],
  ["sfn7122", "", true],
  ["sfn7122", ",perf_profile=low-latency", false],
])("%s%s reports packets in batches: %s", async (model, devargs, merges) => {
  const { port, inject } = await startCard({ model, devargs });
  const [rx, burst, frame] = [await port.openRx(), new Burst(1), ipFrame()];
  inject([frame]);
  await until(() => rx.receive(burst) || burst.count > 0);
  // Only a card that merges events writes the length into the prefix, which ends where the frame starts.
  expect(arena.view.getUint16(mbuf.data(burst.at(0)) - 6, true)).toBe(merges ? frame.length : 0);
  burst.destroy();
});

test.each([
  [0, true],
  [400_000_000, false],
])("with rxd_wait_timeout_ns=%i, frames that find no buffer are lost: %s", async (timeout, lost) => {
  const { port, inject, receive } = await startCard({
    ...SUPER_BUFFERS,
    devargs: `${SUPER_BUFFERS.devargs},rxd_wait_timeout_ns=${timeout}`,
    config: { rxQueues: [{ descriptors: 512 }] },
  });
  inject(new Array(600).fill(ipFrame()));
  await until(() => port.xstats().rx_pkts === 600);
  await sleep(5);
  const dropped = port.xstats().rx_nodesc_drop_cnt;
  expect(dropped > 0).toBe(lost);
  expect(await receive([], 600 - dropped)).toHaveLength(600 - dropped);
});

test("ef10 gives a tunnel's inner classes, and calls GENEVE VXLAN; efx gives the outer ones", async () => {
  const udpTunnelPorts = [{ type: "geneve", port: 6081 }];
  const frame = tunnelled.geneve(1, ipFrame({ protocol: 6 }));
  const typeOn = async (devargs) =>
    (await (await startCard({ devargs, settings: { udpTunnelPorts } })).receive([frame]))[0].packetType;
  const { L2_ETHER, L3_IPV4_EXT_UNKNOWN, L4_UDP, TUNNEL_VXLAN } = PacketType;
  const { INNER_L2_ETHER, INNER_L3_IPV4_EXT_UNKNOWN, INNER_L4_TCP } = PacketType;
  expect(await typeOn("")).toBe(L4_UDP | TUNNEL_VXLAN | INNER_L2_ETHER | INNER_L3_IPV4_EXT_UNKNOWN | INNER_L4_TCP);
  expect(await typeOn(",rx_datapath=efx")).toBe(L2_ETHER | L3_IPV4_EXT_UNKNOWN | L4_UDP);
});

test("the card parses any frame, and the driver delivers it unchanged", async () => {
  const udpTunnelPorts = [{ type: "vxlan", port: 4789 }];
  const { receive } = await startCard({ config: { rxQueues: 2 }, settings: { promiscuous: true, udpTunnelPorts } });
  const inner = ipFrame({ version: 6, protocol: 6, tags: [[0x8100, 5]] });
  const sound = fc.constantFrom(inner, tunnelled.vxlan(1, inner), tunnelled.nvgre(1, ipFrame()));
  const changes = fc.array(fc.tuple(fc.integer({ min: 14, max: 130 }), fc.nat(255)), { maxLength: 6 });
  const damaged = fc.tuple(sound, changes, fc.integer({ min: 60, max: 200 })).map(([frame, bytes, length]) => {
    const copy = Buffer.from(frame.subarray(0, length));
    for (const [at, value] of bytes) copy[at] = value;
    return copy;
  });
  const frames = fc.sample(damaged, 400);
  const packets = await receive(frames);
  expect(packets.map(({ bytes }) => bytes).sort(Buffer.compare)).toEqual(frames.sort(Buffer.compare));
});
