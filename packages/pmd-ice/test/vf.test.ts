import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { findDynamicFlag, mbuf, RxFlag, TxFlag } from "@burstline/core";
import { RxOffload, TxOffload } from "@burstline/ethdev";
import { ipFrame, ROOT, scratchFolder, tunnelled } from "@burstline/harness";
import { Field, Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { describe, expect, test } from "vitest";
import { ADDRESS, OWN, startPort, until } from "./rig.js";
import { frame, guests, heard, macOf, sent, startFunctions } from "./vf-rig.js";

const [VF0, VF1, VF2] = [0, 1, 2].map((id) => `0000:18:01.${id}`);
const [FAR, STRANGER, BROADCAST] = ["02:00:00:00:BB:02", "02:00:00:00:77:77", "FF:FF:FF:FF:FF:FF"];
const GROUPS = [1, 2, 3].map((id) => `01:00:5E:00:00:0${id}`);
const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;

const tagged = (id) => frame(FAR, macOf(0), { tags: [[0x8100, id]] });

async function recovered({ port }, reset) {
  const before = port.xstats().resets;
  await reset();
  await until(() => port.xstats().resets > before && port.link.up);
}

describe("the options of iovctl.conf", () => {
  test("allow-set-mac lets a VF change and add addresses, and without it only groups can be joined", async () => {
    const vfs = await startFunctions(guests("", "allow-set-mac : on"), [VF0, VF1]);
    const [fixed, free] = vfs.map(({ port }) => port);
    await expect(fixed.set({ macAddress: STRANGER })).rejects.toThrow("allow-set-mac");
    await expect(fixed.set({ extraMacAddresses: [STRANGER] })).rejects.toThrow("allow-set-mac");
    await fixed.set({ multicastAddresses: [GROUPS[0]] });
    await free.set({ macAddress: STRANGER, extraMacAddresses: [macOf(9)] });
    const frames = [macOf(0), GROUPS[0], STRANGER, macOf(9), macOf(1), GROUPS[1]].map((to) => frame(FAR, to));
    expect(await heard(vfs, ...frames)).toEqual([frames.slice(0, 2), frames.slice(2, 4)]);
  });

  test("with no mac-addr, each VF has a random address, and may change it", async () => {
    const ports = (await startFunctions(",vfs=2", [VF0, VF1])).map(({ port }) => port);
    expect(ports[0].settings.macAddress).not.toBe(ports[1].settings.macAddress);
    await ports[0].set({ macAddress: STRANGER });
  });

  test("mac-anti-spoof drops and counts frames from another's address, to the wire or not", async () => {
    const vfs = await startFunctions(guests("allow-set-mac : on", "mac-anti-spoof : off"), [VF0, VF1]);
    const forged = frame(STRANGER, FAR);
    await vfs[0].port.set({ multicastAddresses: [GROUPS[0]] });
    expect(await sent(vfs[0], forged, frame(STRANGER, macOf(1)), frame(GROUPS[0], FAR))).toEqual([]);
    expect(await sent(vfs[1], forged)).toEqual([forged]);
    expect(await heard(vfs)).toEqual([[], []]);
    await until(() => vfs[0].port.stats().txErrors === 3);
    await vfs[0].port.set({ macAddress: STRANGER });
    expect(await sent(vfs[0], frame(macOf(0), FAR), forged)).toEqual([forged]);
  });

  test("allow-promisc, or trust where the file is silent, lets a VF hear all", async () => {
    const card = `${guests("allow-promisc : no", "allow-promisc : yes", "")},trust=0,trust=2`;
    const vfs = await startFunctions(card, [VF0, VF1, VF2]);
    for (const change of [{ promiscuous: true }, { allMulticast: true }])
      await expect(vfs[0].port.set(change)).rejects.toThrow("allow-promisc");
    await vfs[1].port.set({ promiscuous: true });
    await vfs[2].port.set({ allMulticast: true });
    const frames = [frame(FAR, STRANGER), tagged(9), frame(FAR, GROUPS[0])];
    expect(await heard(vfs, ...frames)).toEqual([[], frames, frames.slice(2)]);
  });

  test("num-queues bounds the queues", async () => {
    const [{ port, pool }] = await startFunctions(guests("num-queues : 3"), [VF0], {
      config: { rxQueues: 3, txQueues: 3 },
    });
    await port.stop();
    await expect(port.configure({ pool, rxQueues: 4 })).rejects.toThrow("the most is 3");
  });

  test("max-vlan-allowed bounds the VLANs that reach a VF", async () => {
    const vfs = await startFunctions(guests("max-vlan-allowed : 2"), [VF0]);
    const { port } = vfs[0];
    await port.set({ vlanIds: [0, 10, 11] });
    await port.set({ vlanIds: [11, 12] });
    await expect(port.set({ vlanIds: [12, 13, 14] })).rejects.toThrow("max-vlan-allowed");
    expect(await heard(vfs, ...[0, 10, 11, 12, 13].map(tagged))).toEqual([[0, 11, 12].map(tagged)]);
  });

  test("max-mac-filters counts unicast and multicast, but not the VF's own address", async () => {
    const vfs = await startFunctions(guests("max-mac-filters : 2; allow-set-mac : on"), [VF0]);
    const { port } = vfs[0];
    await port.set({ extraMacAddresses: [STRANGER], multicastAddresses: [GROUPS[0]] });
    await expect(port.set({ multicastAddresses: GROUPS.slice(1) })).rejects.toThrow("max-mac-filters");
    await port.set({ macAddress: macOf(9) });
    const frames = [macOf(9), STRANGER, ...GROUPS].map((to) => frame(FAR, to));
    expect(await heard(vfs, ...frames)).toEqual([frames.slice(0, 3)]);
  });

  test.each([
    ["the PF", 0, [ADDRESS], OWN],
    ["VF 0", 1, [VF0], macOf(0)],
  ])("mirror-src-vsi copies what %s sends and receives, once", async (_, vsi, [device], mac) => {
    const [source, mirror] = await startFunctions(guests("", `mirror-src-vsi : ${vsi}`), [device, VF1]);
    const [out, back] = [frame(mac, FAR), frame(FAR, mac)];
    expect(await sent(source, out)).toEqual([out]);
    const [own, copies] = await heard([source, mirror], back, frame(FAR, STRANGER));
    expect([own, copies.length, copies[0], copies[2]]).toEqual([[back], 3, out, back]);
  });
});

describe("the card's switch", () => {
  test("takes frames from any function to any other, and only broadcast to the wire too", async () => {
    const all = await startFunctions(guests("", "allow-promisc : on"), [ADDRESS, VF0, VF1]);
    const [pf, first, second] = all;
    for (const { port } of [pf, second]) await port.set({ promiscuous: true });
    const [toPf, toSecond, toAll] = [OWN, macOf(1), BROADCAST].map((to) => frame(macOf(0), to));
    const toFirst = frame(OWN, macOf(0));
    expect(await sent(first, toPf, toSecond, toAll)).toEqual([toAll]);
    expect(await sent(pf, toFirst)).toEqual([]);
    expect(await heard(all)).toEqual([[toPf, toAll], [toFirst], [toSecond, toAll]]);
  });

  test("applies the sender's offloads and the receiver's", async () => {
    const config = { txOffloads: TxOffload.VLAN_INSERT, rxOffloads: RxOffload.VLAN_STRIP };
    const [first, second] = await startFunctions(guests("", ""), [VF0, VF1], { config, settings: { vlanIds: [7] } });
    const bytes = frame(macOf(0), macOf(1));
    const m = first.pool.fromBytes(bytes);
    mbuf.setTxFlags(m, TxFlag.VLAN);
    mbuf.setVlanTci(m, 7);
    await first.send(m, 0);
    expect(await second.receive([], 1)).toMatchObject([{ bytes, vlanTci: 7 }]);
  });
});

describe("net_iavf", () => {
  test("hashes as Microsoft's specification says, and checks sums", async () => {
    const [vf] = await startFunctions(guests(""), [VF0], { config: { rxQueues: 4 } });
    const example = { source: "66.9.149.187", destination: "161.142.100.80", sourcePort: 2794, destinationPort: 1766 };
    const seen = [];
    for (const rssTypes of [["ipv4-tcp"], ["ipv4"], ["ipv4-udp", "ipv6"]]) {
      await vf.port.set({ rssTypes });
      const [{ rssHash, queue, rxFlags }] = await vf.receive([frame(FAR, macOf(0), { protocol: 6, ...example })]);
      expect(rxFlags & RxFlag.L4_CKSUM_GOOD).toBe(RxFlag.L4_CKSUM_GOOD);
      seen.push([rxFlags & RxFlag.RSS_HASH ? rssHash >>> 0 : undefined, queue]);
    }
    expect(seen).toEqual([
      [0x51ccc178, 0],
      [0x323e8fc2, 2],
      [undefined, 0],
    ]);
  });

  test("takes jumbo frames once its MTU allows, and extracts header words", async () => {
    const [vf] = await startFunctions(guests(""), [`${VF0},proto_xtr=tcp`]);
    const jumbo = frame(FAR, macOf(0), { protocol: 6, payload: Buffer.alloc(9000, "jumbo") });
    expect(await heard([vf], jumbo)).toEqual([[]]);
    await vf.port.set({ mtu: 9100 });
    const [{ bytes, rxFlags }] = await vf.receive([jumbo]);
    expect(rxFlags & findDynamicFlag("intel_pmd_dynflag_proto_xtr_tcp")).not.toBe(0);
    expect(bytes).toEqual(jumbo);
  });

  test("follows the link", async () => {
    const [{ port, setWireUp }] = await startFunctions(guests(""), [VF0]);
    for (const up of [false, true]) {
      setWireUp(up);
      await until(() => port.link.up === up);
    }
    expect(port.link.speed).toBe(100_000);
  });

  test.each([
    ["of the VF", ({ bus }) => bus.modelled(VF0).reset()],
    ["of the PF", ({ bus }) => bus.modelled(ADDRESS).reset()],
    ["that comes of attaching the PF", ({ ports }) => ports.attach(ADDRESS)],
  ])("keeps its settings through a reset %s", async (_, reset) => {
    const settings = { macAddress: STRANGER, vlanIds: [5], multicastAddresses: [GROUPS[0]] };
    const [vf] = await startFunctions(guests("allow-set-mac : on"), [VF0], { settings });
    await recovered(vf, () => reset(vf));
    const frames = [frame(FAR, STRANGER, { tags: [[0x8100, 5]] }), frame(FAR, GROUPS[0]), frame(FAR, macOf(0))];
    expect(await heard([vf], ...frames)).toEqual([frames.slice(0, 2)]);
    expect(await sent(vf, frame(STRANGER, FAR))).toHaveLength(1);
  });

  test("outlives a global reset, and then the PF's port, whose link it does not leave down", async () => {
    const [pf, vf] = await startFunctions(guests(""), [ADDRESS, VF0]);
    await recovered(vf, () => mmio.write(pf.pci.bar(0).address + Register.GLGEN_RTRIG, Field.GLGEN_RTRIG_GLOBR_M));
    await until(() => pf.port.xstats().resets > 0);
    await pf.port.set({ linkEnabled: false });
    await until(() => !vf.port.link.up);
    await recovered(vf, () => pf.port.close());
    expect(await sent(vf, frame(macOf(0), FAR))).toHaveLength(1);
  });

  test("outlasts resets that come while it is being set up again", async () => {
    const [pf, vf] = await startFunctions(guests(""), [ADDRESS, VF0]);
    for (let round = 0; round < 60; round++) {
      await vf.bus.modelled(round % 3 === 0 ? ADDRESS : VF0).reset();
      await sleep(round % 25);
    }
    await until(() => pf.port.link.up && vf.port.link.up);
    // A change waits for any recovery that is still to come.
    for (const { port } of [pf, vf]) await port.set({ mtu: 1400 });
    await vf.port.set({ mtu: 1500 });
    expect(await sent(vf, frame(macOf(0), FAR))).toHaveLength(1);
  });

  test("resets its VF when asked to, and no other", async () => {
    const vfs = await startFunctions(guests("", ""), [VF0, VF1]);
    const { port, pool } = vfs[0];
    await port.reset();
    await port.configure({ pool });
    await port.start();
    expect(await heard(vfs, frame(FAR, macOf(0)))).toEqual([[frame(FAR, macOf(0))], []]);
    expect(vfs[1].port.xstats().resets).toBe(0);
  });
});

describe("the DCF", () => {
  const DCF = `${VF0},cap=dcf`;
  const card = () => `${guests("", "", "")},trust=0`;
  const [eth, ipv4, udp] = ["eth", "ipv4", "udp"].map((type) => ({ type }));
  const toPort = (dst, action) => ({ pattern: [eth, ipv4, { type: "udp", spec: { dst } }], actions: [action] });
  const vf = (id) => ({ type: "vf", id });
  const [hit, miss] = [53, 54].map((destinationPort) => frame(FAR, macOf(1), { destinationPort }));

  test("steers to another VF, to itself, or nowhere", async () => {
    const all = await startFunctions(card(), [DCF, VF1, VF2]);
    const { flows, driverName } = all[0].port;
    expect(driverName).toBe("net_ice_dcf");
    await expect(flows.create(toPort(53, vf(3)))).rejects.toThrow(/VF 3/);
    for (const [action, expected] of [
      [vf(2), [[], [miss], [hit]]],
      [{ type: "vf", id: 0, original: true }, [[hit], [miss], []]],
      [{ type: "drop" }, [[], [miss], []]],
    ]) {
      const { id } = await flows.create(toPort(53, action));
      expect(await heard(all, hit, miss)).toEqual(expected);
      await flows.destroy(id);
    }
  });

  test("keeps its rules through its own reset, its target's, and the PF's", async () => {
    const all = await startFunctions(card(), [DCF, VF2]);
    const [dcf, target] = all;
    const inTunnel = tunnelled.vxlan(77, ipFrame());
    await dcf.port.flows.create(toPort(53, vf(2)));
    await dcf.port.flows.create({
      pattern: [eth, ipv4, udp, { type: "vxlan", spec: { vni: 77 } }, eth, ipv4],
      actions: [vf(2)],
    });
    for (const [address, waiters] of [
      [VF0, [dcf]],
      [VF2, [target]],
      [ADDRESS, all],
    ]) {
      await Promise.all(
        waiters.map((each, index) => recovered(each, () => index === 0 && dcf.bus.modelled(address).reset())),
      );
      expect(await heard(all, hit, miss, inTunnel)).toEqual([[], [hit, inTunnel]]);
    }
    expect(dcf.port.xstats().resets).toBe(2);
  });

  test("leaves no rule behind when it is pulled, and takes none of the PF's with it", async () => {
    const [pf, dcf, other] = await startFunctions(card(), [`${ADDRESS},pipeline-mode-support=1`, DCF, VF1]);
    await pf.port.flows.create(toPort(54, { type: "drop" }));
    await dcf.port.flows.create(toPort(53, { type: "drop" }));
    expect(await heard([other], hit, miss)).toEqual([[]]);
    await dcf.bus.modelled(VF0).unplug();
    expect(await heard([other], hit, miss)).toEqual([[hit]]);
  });

  test.for([
    ["the model's, with no driver on the PF", false],
    ["Intel's, which the PF's driver has loaded", true],
  ])("finds the package that the card runs: %s", async ([, claimed], { skip }) => {
    skip(!existsSync(INTEL_PACKAGE), "Intel's package is not at hand");
    const firmwareDirectory = scratchFolder();
    mkdirSync(`${firmwareDirectory}/intel/ice/ddp`, { recursive: true });
    symlinkSync(INTEL_PACKAGE, `${firmwareDirectory}/intel/ice/ddp/ice.pkg`);
    const [dcf, target] = await startFunctions(card(), [DCF, VF2], { firmwareDirectory });
    await dcf.port.flows.create(toPort(53, vf(2)));
    if (claimed) await recovered(dcf, () => recovered(target, () => dcf.ports.attach(ADDRESS)));
    expect(await heard([target], hit, miss)).toEqual([[hit]]);
  });

  test("is refused in Safe Mode, where a plain VF still works", async () => {
    const [pf] = await startFunctions(card(), [`${ADDRESS},safe-mode-support=1`], {
      firmwareDirectory: scratchFolder(),
    });
    await expect(pf.ports.attach(DCF)).rejects.toThrow("the PF has a DDP package");
    expect(await heard([await startPort(pf, await pf.ports.attach(VF1))], hit)).toEqual([[hit]]);
  });
});
