// net_iavf under each kind of PF that it can meet.
import { mbuf, PacketType, RxFlag, TxFlag } from "@burstline/core";
import { RxOffload, TxOffload } from "@burstline/ethdev";
import { cardRig } from "@burstline/harness/cards";
import { VfField, VfRegister } from "@burstline/ice-registers";
import { e810Model } from "@burstline/model-e810";
import { mmio } from "@burstline/pci";
import { iavfDriver } from "@burstline/pmd-ice";
import { describe, expect, test } from "vitest";
import { ADDRESS, openCard, until } from "./rig.js";
import { frame, guests, macOf, startFunctions } from "./vf-rig.js";

const VF0 = "0000:18:01.0";
const FAR = "02:00:00:00:BB:02";
const STRIPPED = RxFlag.VLAN | RxFlag.VLAN_STRIPPED;
const COMMAND = 4;
const BUS_MASTER = 4;
const plain = frame(FAR, macOf(0));
const tagged = (id) => frame(FAR, macOf(0), { tags: [[0x8100, id]] });

describe.each([
  ["intel", "single"],
  ["intel", "double"],
  ["linux", "single"],
  ["linux", "double"],
])("with pf_driver=%s and vlan_mode=%s", (driver, mode) => {
  const start = async (options) =>
    (await startFunctions(`${guests("")},pf_driver=${driver},vlan_mode=${mode}`, [VF0], options))[0];

  test("filters, strips and inserts tags, also after a reset", async () => {
    const vf = await start({ config: { txOffloads: TxOffload.VLAN_INSERT }, settings: { vlanIds: [7, 9] } });
    await vf.port.set({ vlanIds: [7] });
    expect(await vf.receive([tagged(9), tagged(7)], 1)).toMatchObject([{ bytes: tagged(7) }]);
    await vf.port.set({ vlanOffloads: RxOffload.VLAN_STRIP });
    const strips = async () => {
      const packets = await vf.receive([tagged(8), tagged(0x2007), plain], 2);
      expect(packets).toMatchObject([{ bytes: plain, vlanTci: 0x2007 }, { bytes: plain }]);
      expect(packets.map(({ rxFlags }) => rxFlags & (STRIPPED | RxFlag.QINQ))).toEqual([STRIPPED, 0]);
    };
    await strips();
    await vf.bus.modelled(VF0).reset();
    await until(() => vf.port.xstats().resets > 0 && vf.port.link.up);
    await strips();

    const m = vf.pool.fromBytes(frame(macOf(0), FAR));
    mbuf.setTxFlags(m, TxFlag.VLAN);
    mbuf.setVlanTci(m, 7);
    expect(await vf.send(m)).toEqual([frame(macOf(0), FAR, { tags: [[0x8100, 7]] })]);
  });

  test("reads a frame's type, hash and checksums, and joins a long one", async () => {
    const config = { rxQueues: 4, rxOffloads: RxOffload.SCATTER };
    const vf = await start({ config, settings: { mtu: 9000, rssTypes: ["ipv4-tcp"] } });
    const example = { source: "66.9.149.187", destination: "161.142.100.80", sourcePort: 2794, destinationPort: 1766 };
    const good = frame(FAR, macOf(0), { protocol: 6, ...example, payload: Buffer.alloc(5000, "x") });
    const spoilt = (at) => Buffer.from(good).fill(good[at] ^ 1, at, at + 1);
    const packets = await vf.receive([good, spoilt(24), spoilt(60)]);
    const packetType = PacketType.L2_ETHER | PacketType.L3_IPV4_EXT_UNKNOWN | PacketType.L4_TCP;
    expect(packets[0]).toMatchObject({ bytes: good, segments: 3, packetType, rssHash: 0x51ccc178 });
    const bad = RxFlag.IP_CKSUM_BAD | RxFlag.L4_CKSUM_BAD;
    expect(packets.map(({ rxFlags }) => rxFlags & (bad | RxFlag.RSS_HASH))).toEqual(
      [0, RxFlag.IP_CKSUM_BAD, RxFlag.L4_CKSUM_BAD].map((flag) => flag | RxFlag.RSS_HASH),
    );
  });
});

/** This rig shows the VF's own registers. */
const { startCard } = cardRig({ slot: ADDRESS, models: { e810: e810Model }, drivers: [iavfDriver] });
const startVf = () => startCard({ card: guests(""), address: VF0 });

test("the card holds a lone frame back unless the queue's vector says otherwise", async () => {
  const vf = await startVf();
  const control = vf.pci.bar(0).address + VfRegister.VFINT_DYN_CTLN1(0);
  mmio.write(control, 0);
  // The card looks at the register before it takes the second of these messages.
  await vf.port.set({ vlanIds: [1], multicastAddresses: ["01:00:5E:00:00:01"] });
  vf.inject([plain]);
  await until(() => vf.port.xstats().rx_unicast_packets === 1);
  expect(await vf.receive([], 0)).toEqual([]);
  mmio.write(control, VfField.VFINT_DYN_CTLN1_WB_ON_ITR_M);
  expect(await vf.receive([], 1)).toMatchObject([{ bytes: plain }]);
});

test("proto_xtr is refused where there are only legacy descriptors", async () => {
  const opened = openCard({ card: ",vfs=1,pf_driver=linux", address: VF0, devargs: ",proto_xtr=vlan" });
  await expect(opened).rejects.toThrow("proto_xtr needs flexible descriptors");
});

test("a function-level reset ends bus mastering, and the driver turns it on again", async () => {
  const { port, pci, bus } = await startVf();
  // A stopped port waits with its recovery until it is used.
  await port.stop();
  await bus.modelled(VF0).reset();
  expect(pci.readConfig(COMMAND) & BUS_MASTER).toBe(0);
  await port.start();
  expect(pci.readConfig(COMMAND) & BUS_MASTER).toBe(BUS_MASTER);
});
