import { arena } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { runExample } from "@burstline/harness";
import { pool } from "@burstline/harness/slots";
import { inPrivateNetworks, vethSubject } from "@burstline/harness/veth";
import { bondingDriver, bondOf } from "@burstline/pmd-bonding";
import { afPacketDriver } from "@burstline/pmd-kernel";
import { nullDriver } from "@burstline/pmd-memory";
import { afterEach, describe, expect, test, vi } from "vitest";
import { bondOver, flows } from "./bond-rig.js";

afterEach(() => vi.useRealTimers());

async function nulls(count) {
  const ports = new Ports([bondingDriver, nullDriver]);
  for (let id = 0; id < count; id++) await ports.attach(`net_null${id}`);
  return ports;
}

async function bondOfOne(member, mode) {
  const port = await new Ports([bondingDriver]).attach(`net_bonding0,mode=${mode}`);
  await bondOf(port).add(member);
  return port.once("closed", () => member.close());
}

describe.each([0, 2, 5])("the port contract in mode %i over null ports", (mode) => {
  const open = async () => ({ port: await (await nulls(2)).attach(`net_bonding0,mode=${mode},slave=0,slave=1`) });
  for (const { name, run } of portContract({ abilities: [], open })) test(name, run);
});

describe.each([1, 3, 6])("the port contract in mode %i over an interface", (mode) => {
  inPrivateNetworks();
  const open = async () => {
    const subject = await vethSubject(afPacketDriver, "net_af_packet0,iface=test0");
    return { ...subject, port: await bondOfOne(subject.port, mode) };
  };
  for (const { name, run } of portContract({ abilities: ["inject", "collect"], open })) test(name, run);
});

test("members count their own packets, and the bond's sum outlasts them", async () => {
  const { ports, members, port, bond, send } = await bondOver(3, "mode=0");
  await send(flows(30));
  expect([...members, port].map((each) => each.stats().txPackets)).toEqual([10, 10, 10, 30]);
  expect([ports.visible, [...ports]]).toEqual([[...members, port], [port]]);
  await bond.remove(members[0]);
  await members[1].close();
  await vi.waitFor(() => expect(bond.status().members).toEqual([2]));
  await bond.add(members[0]);
  await send(flows(2));
  expect(port.xstats()).toMatchObject({ tx_good_packets: 32, tx_q0_packets: 32 });
});

test("a member has the bond's address and settings until it is removed", async () => {
  const { members, port, bond } = await bondOver(2, "mode=2");
  const before = { macAddress: "02:00:00:00:01:01", mtu: 1500, promiscuous: true };
  expect(members[1].settings.macAddress).toBe("02:00:00:00:01:00");
  const change = { macAddress: "02:00:00:00:00:99", mtu: 1400, promiscuous: false };
  await port.set(change);
  expect(members.map(({ settings }) => settings)).toMatchObject([change, change]);
  await bond.remove(members[1]);
  expect(members[1]).toMatchObject({ state: "stopped", owner: undefined, settings: before });
});

test("an address that one member refuses is taken by none", async () => {
  const { slots, members, port } = await bondOver(2, "mode=2");
  slots[1].refuses.add("macAddress");
  await expect(port.set({ macAddress: "02:00:00:00:00:99" })).rejects.toMatchObject({ code: "EIO" });
  expect([port, members[0]].map(({ settings }) => settings.macAddress)).toEqual(Array(2).fill("02:00:00:00:01:00"));
  slots[1].refuses.clear();
});

test.each([
  [0, 3000],
  [1, 1000],
  [3, 1000],
])("in mode %i its speed is %i", async (mode, speed) => {
  expect((await bondOver(2, `mode=${mode}`)).port.link).toMatchObject({ up: true, speed });
});

test("the link is reported after its delay, and a shorter flap not at all", async () => {
  const { slots, port } = await bondOver(1, "mode=1,up_delay=300,down_delay=100");
  vi.useFakeTimers();
  const events = [];
  port.on("link", ({ up }) => events.push(up));
  const after = async (up, milliseconds) => {
    slots[0].setLink(up);
    await vi.advanceTimersByTimeAsync(milliseconds);
    return port.link.up;
  };
  const seen = [await after(false, 99), await after(true, 500), await after(false, 100), await after(true, 299)];
  expect([...seen, await after(true, 1)]).toEqual([true, true, false, false, true]);
  expect(events).toEqual([false, true]);
});

test("a monitor finds a link that went down with no event, and listeners hear of it", async () => {
  const { slots, bond } = await bondOver(2, "mode=1,lsc_poll_period_ms=2");
  const changed = vi.fn();
  bond.on("change", changed);
  slots[0].device.linkUp = false;
  await vi.waitFor(() =>
    expect(changed).toHaveBeenLastCalledWith(expect.objectContaining({ active: [1], primary: 1 })),
  );
});

test("bonds stack, but not in a circle, and give back all their memory", async () => {
  const used = arena.bytesInUse();
  const ports = await nulls(4);
  const left = await ports.attach("net_bonding0,mode=2,slave=0,slave=1");
  const right = await ports.attach("net_bonding1,mode=6,slave=2,slave=3");
  const top = await ports.attach("net_bonding2,mode=1,slave=net_bonding0,member=net_bonding1");
  await top.configure({ pool, rxQueues: 2, txQueues: 2 });
  await top.start();
  expect(ports.visible.map(({ state, setup }) => [state, setup.tx.length])).toEqual(Array(7).fill(["started", 2]));
  for (const id of [0, 1]) await ports.get(id).set({ linkEnabled: false });
  expect([bondOf(top).status().primary, left.link.up]).toEqual([right.id, false]);
  await expect(bondOf(left).add(top)).rejects.toThrow("net_bonding0: it is itself inside net_bonding2");
  await ports.close();
  expect([ports.visible, arena.bytesInUse()]).toEqual([[], used]);
});

test("a bond that is attached before its members takes them when it is configured", async () => {
  const ports = await nulls(0);
  const port = await ports.attach("net_bonding0,mode=1,slave=net_null0,slave=net_null1,primary=net_null1");
  await ports.attach("net_null0");
  await expect(port.configure({ pool })).rejects.toThrow('net_bonding0: member: there is no port "net_null1"');
  const primary = await ports.attach("net_null1");
  const { macAddress } = primary.settings;
  await port.configure({ pool });
  expect([bondOf(port).status(), port.settings]).toMatchObject([{ members: [1, 2], primary: 2 }, { macAddress }]);
  await ports.close();
});

test.each([
  ["slave=0", "mode"],
  ["mode=7", '"7" is not a bonding mode. Valid: 0 (round-robin), 1'],
  ["mode=1,slave=0,slave=net_null0", "net_null0 is named twice"],
  ["mode=1,slave=0,primary=1", "primary: net_null1 is not among its members"],
  ["mode=1,mac=01:00:5e:00:00:01", "is not a unicast address"],
  ["mode=2,xmit_policy=l4", "l2, l23, l34"],
])("%s is refused, and no port is kept", async (args, message) => {
  const ports = await nulls(2);
  await expect(ports.attach(`net_bonding0,${args}`)).rejects.toThrow(message);
  expect([...ports]).toHaveLength(2);
  await ports.close();
});

test("a change that is refused changes nothing", async () => {
  const { bond, port } = await bondOver(2, "mode=2");
  const before = bond.status();
  await expect(bond.set({ xmitPolicy: "l34", mode: "broadcast" })).rejects.toThrow("stop it before");
  await expect(bond.set({ xmitPolicy: "l34", primary: port })).rejects.toThrow("port 2 is not its member: it has 0, 1");
  await expect(bond.set({ xmitPolicy: "L3" })).rejects.toMatchObject({ code: "EINVAL" });
  await expect(bond.add(port)).rejects.toThrow("its own member");
  expect(bond.status()).toEqual(before);
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/pmd-bonding/README.md");
  expect(printed).toEqual(promised);
});
