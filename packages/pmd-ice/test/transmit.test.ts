import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { Mempool } from "@burstline/core";
import { ipFrame, ROOT, scratchFolder } from "@burstline/harness";
import { Field, Register } from "@burstline/ice-registers";
import { e810Model } from "@burstline/model-e810";
import { mmio } from "@burstline/pci";
import { expect, onTestFinished, test } from "vitest";
import { NARROW, sentShares } from "./congestion.js";
import { ADDRESS, openCard, startPort, until } from "./rig.js";

const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;
const BALANCED = ",tx_balancing=1";

/** Tunables count when a card is attached, so with any it is attached a second time. */
async function start({ tunables = {}, config, ...options }) {
  const card = await openCard(options);
  onTestFinished(() => card.cleanUp());
  const assignments = Object.entries(tunables).map(([name, value]) => ({ name: `hw.ice.debug.${name}`, value }));
  if (assignments.length === 0) return startPort(card, card.port, { config });
  await card.port.close();
  card.bus.sysctls.environment.set(assignments);
  return startPort(card, await card.ports.attach(ADDRESS), { config });
}

async function reset({ pci, port }, trigger) {
  mmio.write(pci.bar(0).address + Register.GLGEN_RTRIG, trigger);
  await until(() => port.xstats().resets === 1 && port.link.up);
}

function folderWith(bytes) {
  const folder = scratchFolder();
  mkdirSync(`${folder}/intel/ice/ddp`, { recursive: true });
  writeFileSync(`${folder}/intel/ice/ddp/ice.pkg`, bytes);
  return folder;
}

const layersOf = ({ bus }) => bus.sysctls.read("dev.ice.0.tx_balancing");

test.for([
  [{}, []],
  [{ enable_tx_fc_filter: "0" }, ["8808"]],
  [{ enable_tx_lldp_filter: "0" }, ["88cc", "8100000588cc"]],
])("with the tunables %j, the control frames that leave are %j", async ([tunables, passed]) => {
  const card = await start({ tunables });
  const frameOf = (type) => Buffer.from(`0180c200000e020000000001${type}`.padEnd(120, "0"), "hex");
  const last = ipFrame({ mac: "02:00:00:00:77:77" });
  for (const again of [false, true]) {
    if (again) await reset(card, Field.GLGEN_RTRIG_CORER_M);
    const left = [];
    for (const type of ["8808", "88cc", "8100000588cc"])
      left.push(...(await card.send(card.pool.fromBytes(frameOf(type)), 0)));
    left.push(...(await card.send(card.pool.fromBytes(last), passed.length + 1 - left.length)));
    expect(left).toEqual([...passed.map(frameOf), last]);
  }
});

const EQUAL = new Array(9).fill(100 / 9);
const UNFAIR = [...new Array(8).fill(50 / 8), 50];

test.for([
  ["", {}, "9 layers: transmit balancing is off in the NVM", UNFAIR],
  [BALANCED, {}, "5 layers: the NVM, the DDP package and the tunable all allow transmit balancing", EQUAL],
  [BALANCED, { ice_tx_balance_en: "0" }, "9 layers: hw.ice.debug.ice_tx_balance_en is 0", UNFAIR],
])("nine queues on a congested link, with %j and %j: %s", async ([args, tunables, layers, shares]) => {
  const pool = Mempool.create("nine backlogs", { count: 16_384 });
  onTestFinished(() => pool.destroy());
  const card = await start({ ...NARROW, card: args, tunables, config: { pool, txQueues: 9 } });
  await reset(card, Field.GLGEN_RTRIG_GLOBR_M);
  expect(await layersOf(card)).toBe(layers);
  const measured = await sentShares({ ...card, pool }, new Array(9).fill(500));
  for (const [queue, share] of shares.entries()) expect(Math.abs(measured[queue] - share)).toBeLessThan(1);
});

test("a package without the topology leaves nine layers", async () => {
  const bytes = Buffer.from(e810Model.firmware["intel/ice/ddp/ice.pkg"]());
  // The run-time configuration is the last segment.
  bytes[4]--;
  const card = await start({ card: BALANCED, firmwareDirectory: folderWith(bytes) });
  expect(await layersOf(card)).toMatch(/^9 layers: there is no DDP package with a topology/);
});

test("Intel's package has the topology", async ({ skip }) => {
  skip(!existsSync(INTEL_PACKAGE), "Intel's package is not at hand");
  const card = await start({ card: BALANCED, firmwareDirectory: folderWith(readFileSync(INTEL_PACKAGE)) });
  expect(await layersOf(card)).toMatch(/^5 layers/);
});
