import { Mempool } from "@burstline/core";
import { ipFrame, scratchFolder } from "@burstline/harness";
import { expect, onTestFinished, test } from "vitest";
import { OWN, openCard, startCard, startPort, until } from "./rig.js";

const sent = ipFrame({ mac: "02:00:00:00:77:77", tags: [[0x8100, 5]] });
const bytesOf = (packets) => packets.map(({ bytes }) => bytes);

async function mirrored() {
  const card = await startCard();
  await card.bus.sysctls.write("dev.ice.0.create_interface", "1");
  return [card, await startPort(card, card.ports.get("ice0m0"))];
}

test("the identity comes from the card's NVM and firmware", async () => {
  const { bus } = await startCard();
  const names = ["fw_version", "ddp_version", "pba_number", "%location"];
  expect(await Promise.all(names.map((name) => bus.sysctls.read(`dev.ice.0.${name}`)))).toEqual([
    expect.stringMatching(/^fw \d+\.\d+\.\d+ api 1\.\d+ nvm 4\.30 etid 80000001$/),
    "Burstline Model Package version 1.3.0.0",
    "MODEL0-810",
    "0000:18:00.0",
  ]);
});

test("hw.mac counts what the port has seen, with the CRC, also through a reset", async () => {
  const card = await startCard();
  const broadcast = ipFrame({ mac: "ff:ff:ff:ff:ff:ff", payload: Buffer.alloc(200) });
  await card.receive([ipFrame(), broadcast]);
  // What is counted between the last look and a reset may be lost.
  card.port.stats();
  await card.pci.reset();
  await until(() => card.port.xstats().resets === 1);
  await card.send(card.pool.fromBytes(sent));
  const tree = card.bus.sysctls;
  const counts = await Promise.all(
    tree.names("dev.ice.0.hw.mac").map(async (name) => [name.slice(17), await tree.read(name)]),
  );
  expect(Object.fromEntries(counts.filter(([, count]) => count !== 0))).toEqual({
    ...{ ucast_pkts_rcvd: 1, bcast_pkts_rcvd: 1, rx_frames_64: 1, rx_frames_128_255: 1, good_octets_rcvd: 64 + 246 },
    ...{ ucast_pkts_txd: 1, tx_frames_65_127: 1, good_octets_txd: 68 },
  });
});

test("the mirror gets what the port takes and what it sends, and nothing else", async () => {
  const [card, mirror] = await mirrored();
  const [taken, refused] = [ipFrame({ mac: OWN }), ipFrame({ mac: "02:00:00:00:00:99" })];
  expect(bytesOf(await card.receive([refused, taken], 1))).toEqual([taken]);
  await card.send(card.pool.fromBytes(sent));
  expect(bytesOf(await mirror.receive([], 2))).toEqual([taken, sent]);
  await expect(card.bus.sysctls.write("dev.ice.0.create_interface", "1")).rejects.toThrow("already: ice0m0");
});

test("the mirror outlasts a reset, counts what it misses, and can be deleted and made again", async () => {
  const [card, mirror] = await mirrored();
  await card.pci.reset();
  await until(() => card.port.xstats().resets === 1);
  expect(await mirror.receive([ipFrame()])).toHaveLength(1);
  card.inject(Array.from({ length: 1100 }, () => ipFrame()));
  await until(() => mirror.port.stats().rxMissed >= 1100 - 1024);

  await card.bus.sysctls.write("dev.ice.0.delete_interface", "1");
  expect([mirror.port.state, mirror.pool.inUse]).toEqual(["closed", 0]);
  await expect(card.bus.sysctls.write("dev.ice.0.delete_interface", "1")).rejects.toThrow("there is no mirror");
  await card.bus.sysctls.write("dev.ice.0.create_interface", "1");
  const again = await startPort(card, card.ports.get("ice0m0"));
  expect(await again.receive([ipFrame()])).toHaveLength(1);
});

test.each(["closed", "pulled"])("the mirror and the card's sysctls go when the card is %s", async (how) => {
  const [card, mirror] = await mirrored();
  if (how === "pulled") await card.unplug().then(() => mirror.port.stop());
  await card.port.close();
  expect([mirror.port.state, mirror.pool.inUse]).toEqual(["closed", 0]);
  expect(card.bus.sysctls.names().filter((name) => name.startsWith("dev."))).toEqual([]);
});

test("a mirror that cannot start keeps nothing", async () => {
  const card = await startCard();
  await card.bus.sysctls.write("dev.ice.0.create_interface", "1");
  const [port, pool] = [card.ports.get("ice0m0"), Mempool.create("few", { count: 100 })];
  await port.configure({ pool });
  await expect(port.start()).rejects.toThrow("too few mbufs");
  pool.destroy();
});

test("Safe Mode has only the basic settings", async () => {
  const safe = await openCard({ devargs: ",safe-mode-support=1", firmwareDirectory: scratchFolder() });
  onTestFinished(() => safe.cleanUp());
  expect(await safe.bus.sysctls.read("dev.ice.0.ddp_version")).toBe("None (Safe Mode)");
  await expect(safe.bus.sysctls.write("dev.ice.0.create_interface", "1")).rejects.toThrow("does not have it");
});

test("a VF has no settings", async () => {
  const vf = await openCard({ card: ",vfs=1", address: "0000:18:01.0" });
  onTestFinished(() => vf.cleanUp());
  expect(vf.bus.sysctls.names()).toEqual([]);
});
