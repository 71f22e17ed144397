// failsafe's tests cover members that are probed, and one that transmits. These cover what a bond needs besides.
import { arena, Burst } from "@burstline/core";
import { waitFor } from "@burstline/harness";
import { pool, Rig } from "@burstline/harness/slots";
import { nullDriver } from "@burstline/pmd-memory";
import { expect, onTestFinished, test } from "vitest";
import { bondDriver } from "./round-robin-bond.js";

async function startedBond() {
  const before = arena.bytesInUse();
  const rig = new Rig(3);
  onTestFinished(async () => {
    await rig.port.close();
    await rig.close();
    expect([pool.inUse, arena.bytesInUse()]).toEqual([0, before]);
  });
  for (const driver of [bondDriver, nullDriver]) rig.ports.drivers.add(driver);
  const ports = [];
  for (const { index } of rig.slots) ports.push(await rig.ports.attach(`net_slot${index}`));
  rig.port = await rig.ports.attach("net_bond0");
  await rig.start();
  return { rig, ports, port: rig.port, bond: rig.port.extras };
}

/** Six bursts of one packet. Returns how many each slot has sent. */
async function spread({ port, slots }) {
  const [tx, burst] = [await port.openTx(), new Burst()];
  for (let round = 0; round < 6; round++) {
    pool.allocateBulk(burst, 1, 60);
    tx.transmit(burst);
    burst.free();
  }
  burst.destroy();
  return slots.map((slot) => slot.takeSent());
}

test("several members are active at once, as they are added, go down, are dropped and are pulled", async () => {
  const { rig, ports, port, bond } = await startedBond();
  expect([await spread(rig), port.link.up]).toEqual([[0, 0, 0], false]);
  for (const each of ports) await bond.add(each);
  expect([await spread(rig), port.link.up]).toEqual([[2, 2, 2], true]);
  rig.slots[1].setLink(false);
  expect(await spread(rig)).toEqual([3, 0, 3]);
  await bond.drop(ports[0]);
  expect(await spread(rig)).toEqual([0, 0, 6]);
  rig.slots[2].pull()();
  await waitFor("the member's leaving", () => bond.members.length === 1);
  expect([bond.failures, ports[2].owner]).toEqual([["net_slot2: it has been removed"], undefined]);
  expect(port.stats().txPackets).toBe(18);
});

test("a borrowed port follows the bond, and goes back as it came", async () => {
  const { ports, port, bond } = await startedBond();
  const [member] = ports;
  await member.configure({ pool, rxQueues: 3 });
  const { settings, nextConfig } = member;
  await port.set({ mtu: 9000, macAddress: "02:00:00:00:0A:01" });
  await bond.add(member);
  await port.set({ vlanIds: [7] });
  expect(member.visible).toBe(false);
  expect([member.state, member.owner, member.setup.rx.length]).toEqual(["started", "net_bond0", 1]);
  expect(member.settings).toEqual({ ...settings, mtu: 9000, vlanIds: [7] });
  await port.close();
  expect(member).toMatchObject({ state: "stopped", owner: undefined, settings, nextConfig });
  expect(member.eventNames()).toEqual(["closed"]);
  await member.start();
  expect(member.setup.rx.map((queue) => queue.port)).toEqual([member.id, member.id, member.id]);
});

test("a member gets the bond's flow rules, and leaves without them", async () => {
  const { rig, port, bond } = await startedBond();
  const member = await rig.ports.attach("net_null0");
  await port.flows.isolate(true);
  await port.flows.create({ pattern: [{ type: "eth" }], actions: [{ type: "drop" }] });
  await bond.add(member);
  expect([member.flows.list().length, member.flows.isolated]).toEqual([1, true]);
  await bond.drop(member);
  expect([member.flows.list().length, member.flows.isolated]).toEqual([0, false]);
});

test("the bond counts what a port misses while it is a member, once, and keeps that", async () => {
  const { rig, ports, port, bond } = await startedBond();
  for (const _ of [1, 2]) {
    rig.slots[0].device.missed += 100;
    await bond.add(ports[0]);
    rig.slots[0].device.missed += 1;
    await bond.drop(ports[0]);
  }
  expect(port.stats().rxMissed).toBe(2);
});

test("a port that is in use, or refuses a setting, does not join and is left as it was", async () => {
  const { rig, ports, port, bond } = await startedBond();
  await port.set({ mtu: 9000 });
  await ports[0].configure({ pool });
  await ports[0].start();
  rig.slots[1].refuses.add("mtu");
  await expect(bond.add(ports[0])).rejects.toThrow("net_slot0 cannot be a member: it is started");
  await expect(bond.add(ports[1])).rejects.toThrow("net_slot1: it will not change its mtu");
  await expect(bond.add(port)).rejects.toThrow("a port cannot be its own member");
  expect([ports[0].state, [...rig.ports].length, bond.members]).toEqual(["started", 4, []]);
});
