import { hexBytes } from "@burstline/harness";
import { LOG_MODULES, Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { decodeDiagnostics } from "@burstline/pmd-ice/diagnostics";
import { expect, test } from "vitest";
import { startCard, until } from "./rig.js";

const PFC = hexBytes(
  "0180c200000e 020000000001 88cc 020704020000000001 040703020000000001 06020078 fe060080c20b0818 0000",
);

async function debugged(options) {
  const card = await startCard(options);
  const read = (name) => card.bus.sysctls.read(`dev.ice.0.${name}`);
  const write = (name, value) => card.bus.sysctls.write(`dev.ice.0.${name}`, `${value}`);
  const shown = (bytes) => [...decodeDiagnostics(bytes)].slice(1).join("\n");
  return {
    ...card,
    read,
    write,
    shown,
    async listen(levels) {
      for (const [module, level] of Object.entries(levels)) await write(`debug.fw_log.severity.${module}`, level);
      await write("debug.fw_log.register", 1);
    },
    takeLog: async () => shown((await write("debug.fw_log.clear", 1)).product).replace(/^\[.*?\] /gm, ""),
    async dump(mask) {
      await write("debug.dump.clusters", mask);
      return shown((await write("debug.dump.dump", 1)).product);
    },
    async setLink(up) {
      card.setWireUp(up);
      await until(() => card.port.link.up === up);
    },
  };
}

test("a module logs up to its level, and only while the driver is registered", async () => {
  const card = await debugged();
  const flap = async () => {
    await card.setLink(false);
    await card.setLink(true);
    return card.takeLog();
  };
  await card.write("debug.fw_log.severity.link", "Warning");
  expect(await card.read("debug.fw_log.severity.link")).toBe("2<warning>");
  expect(await flap()).toMatch(/^It is empty/);
  await card.listen({});
  expect(await flap()).toBe("link warning: the link is down");
  await card.listen({ link: 3 });
  expect(await flap()).toBe("link warning: the link is down\nlink normal: the link is up at 100000 Mb/s");
  await card.write("debug.fw_log.register", 0);
  expect(await flap()).toMatch(/^It is empty/);
  await expect(card.write("debug.fw_log.severity.link", 5)).rejects.toThrow("4 (verbose)");
  expect(card.bus.sysctls.names("dev.ice.0.debug.fw_log.severity")).toHaveLength(32);
});

test("the log tells of DCBX and of a reset, and the agent's settings outlast the reset", async () => {
  const card = await debugged();
  await card.listen(Object.fromEntries(LOG_MODULES.map((module) => [module, 4])));
  await card.write("fw_lldp_agent", 1);
  card.inject([PFC]);
  await until(async () => (await card.read("pfc")) === 0x18);
  expect(await card.takeLog()).toMatch(
    /^nvm normal: stored lldp_agent=1$.*^dcbx normal: agreed by IEEE: .*PFC 0x18$/ms,
  );
  mmio.write(card.pci.bar(0).address + Register.GLGEN_RTRIG, 1);
  await until(() => card.port.xstats().resets === 1);
  const log = await card.takeLog();
  for (const module of [
    "xlr warning",
    "adminq verbose",
    "sw normal",
    "scheduler normal",
    "parser normal",
    "txq normal",
  ])
    expect(log).toMatch(new RegExp(`^${module}: `, "m"));
  expect(await card.dump(0x80)).toContain("PFC: 0x18");
});

test("a dump has the clusters of its mask, with the card's tables as they are", async () => {
  const card = await debugged({ card: ",tx_balancing=1" });
  const clusters = async (mask) => [...(await card.dump(mask)).matchAll(/^== Cluster (\d+)/gm)].map(([, id]) => +id);
  expect(await clusters(0)).toEqual([0, 1, 2, 3, 5, 7, 8]);
  expect(await clusters("0x400181")).toEqual([0, 7, 8, 22]);
  await expect(card.write("debug.dump.clusters", "0x11")).rejects.toThrow("0x10 is no cluster");
  await expect(card.write("debug.dump.dump", 0)).rejects.toThrow('"0" is not 1');
  expect(await card.read("debug.dump.clusters")).toBe("0x400181");
  await card.port.set({ macAddress: "02:00:00:00:12:34" });
  await card.setLink(false);
  expect(await card.dump(0xa1)).toMatch(/to 02:00:00:00:12:34: action.*link: down.*tx_balancing: 1/s);
  const profiles = await card.dump(8);
  expect(profiles.length).toBeGreaterThan(3 * 4096);
  for (const row of profiles.match(/^ {2}profile.*/gm)) expect(row).toMatch(/^ {2}profile \d+:( \d+=\d+\+\d+)+$/);
});

test("the PHY's statistics have each lane, and follow the link", async () => {
  const card = await debugged();
  const statistics = async () => card.shown(await card.read("debug.phy_statistics"));
  expect(await statistics()).toMatch(/lane 0 tx_pre1: -4$.*lane 3 rx_post1: -6$.*fec_uncorrectable_high: 0$/ms);
  await card.setLink(false);
  expect(await statistics()).toContain("lane 3 rx_post1: 0");
});
