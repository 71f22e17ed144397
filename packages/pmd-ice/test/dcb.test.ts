import { ipFrame } from "@burstline/harness";
import { Field, Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { expect, test } from "vitest";
import { NARROW, sentShares } from "./congestion.js";
import { startCard, until } from "./rig.js";
import { access } from "./settings.js";

async function start(queues, values = {}, rxQueues = queues) {
  const config = { rxQueues, txQueues: queues };
  const card = await startCard({ ...NARROW, config, settings: { promiscuous: true } });
  const { get, set } = access(card.bus);
  await set(values);
  return { ...card, get, set };
}

const about = (shares) => shares.map((share) => expect.toSatisfy((value) => Math.abs(value - share) < 1, `${share}`));
const tagged = (priority, sourcePort = 9) => ipFrame({ tags: [[0x8100, (priority << 13) | 5]], sourcePort });
const queuesOf = async (card, frames) => {
  const packets = await card.receive(frames);
  return frames.map((frame) => packets.find(({ bytes }) => bytes.equals(frame)).queue);
};
const EACH_PRIORITY = [0, 1, 2, 3, 4, 5, 6, 7].map((priority) => tagged(priority));

function withDscp(version, dscp) {
  const frame = ipFrame({ version, tags: [[0x8100, 7 << 13]] });
  return frame
    .fill(version === 4 ? dscp << 2 : (dscp & 3) << 6, 19, 20)
    .fill(version === 4 ? 0x45 : 0x60 | (dscp >> 2), 18, 19);
}

async function resetCore({ pci, port }) {
  const { resets } = port.xstats();
  mmio.write(pci.bar(0).address + Register.GLGEN_RTRIG, Field.GLGEN_RTRIG_CORER_M);
  await until(() => port.xstats().resets > resets && port.link.up);
}

test("a congested link is shared by ets_min_rate, in bytes, and an idle class's share goes to the others", async () => {
  const card = await start(4, { up2tc_map: "0,0,1,1,2,2,3,3", ets_min_rate: "10,20,30,40,0,0,0,0" });
  expect(await sentShares(card, [1000, 1000, 1000, 1000])).toEqual(about([10, 20, 30, 40]));
  expect(await sentShares(card, [300, 1500, 700, 1000])).toEqual(about([10, 20, 30, 40]));
  expect(await sentShares(card, [1000, 0, 0, 1000])).toEqual(about([20, 0, 0, 80]));
  await card.set({ ets_min_rate: "70,10,10,10,0,0,0,0" });
  await resetCore(card);
  expect(await sentShares(card, [1000, 1000, 1000, 1000])).toEqual(about([70, 10, 10, 10]));
});

test("the manual's eight shares hold", async () => {
  const card = await start(8, { up2tc_map: "0,1,2,3,4,5,6,7", ets_min_rate: "10,10,10,10,10,10,10,30" }, 1);
  expect(await sentShares(card, new Array(8).fill(1000))).toEqual(about([10, 10, 10, 10, 10, 10, 10, 30]));
});

test("a class's queues split its share, and a class with no share has strict priority", async () => {
  const card = await start(3);
  expect(await sentShares(card, [500, 1000, 1500])).toEqual(about([33.3, 33.3, 33.3]));
  await card.set({ up2tc_map: "0,0,0,0,5,5,5,5", ets_min_rate: "40,0,0,0,0,60,0,0" });
  expect(await card.get("tc_queues")).toBe("tc0 rx 0-1 tx 0-1, tc5 rx 2 tx 2");
  expect(await sentShares(card, [1000, 1000, 1000])).toEqual(about([20, 20, 60]));
  await card.set({ ets_min_rate: "100,0,0,0,0,0,0,0" });
  expect(await sentShares(card, [1000, 1000, 1000])).toEqual([0, 0, 100]);
});

test("a frame's priority chooses its class's receive queues, and RSS one of those", async () => {
  const card = await start(4, { up2tc_map: "0,0,1,1,2,2,3,3" });
  expect(await queuesOf(card, [ipFrame(), ...EACH_PRIORITY])).toEqual([0, 0, 0, 1, 1, 2, 2, 3, 3]);
  const spread = async (priority) => {
    const flows = Array.from({ length: 64 }, (_, index) =>
      ipFrame({ tags: [[0x8100, priority << 13]], source: `10.0.0.${index}` }),
    );
    return [...new Set(await queuesOf(card, flows))].sort();
  };
  await card.set({ up2tc_map: "0,0,0,0,0,0,0,1" });
  expect([await spread(6), await spread(7)]).toEqual([
    [0, 1],
    [2, 3],
  ]);
  await card.set({ up2tc_map: "0,0,0,0,0,0,0,0" });
  expect(await spread(7)).toEqual([0, 1, 2, 3]);
});

test("the queues are divided anew at each start, and a class without one receives on the first", async () => {
  const card = await start(2, { up2tc_map: "0,0,1,1,2,2,3,3" });
  expect(await card.get("tc_queues")).toBe("tc0 rx 0 tx 0, tc1 rx 1 tx 1, tc2 rx 0 tx none, tc3 rx 0 tx none");
  expect(await queuesOf(card, EACH_PRIORITY)).toEqual([0, 0, 1, 1, 0, 0, 0, 0]);
  await card.port.stop();
  await card.port.configure({ pool: card.pool, rxQueues: 4, txQueues: 1 });
  await card.port.start();
  expect(await queuesOf(card, EACH_PRIORITY)).toEqual([0, 0, 1, 1, 2, 2, 3, 3]);
});

test("a flow rule's queue comes before the class's", async () => {
  const card = await start(4, { up2tc_map: "0,0,1,1,2,2,3,3" });
  await card.port.flows.create({
    pattern: [{ type: "eth" }, { type: "ipv4", spec: { src: "10.0.0.1" } }],
    actions: [{ type: "queue", index: 3 }],
  });
  expect(await queuesOf(card, [ipFrame({ source: "10.0.0.1" }), ipFrame()])).toEqual([3, 0]);
});

test("in L3 QoS mode the DSCP chooses, and the tag does not", async () => {
  const card = await start(3, { up2tc_map: "0,0,0,0,0,0,0,1", "dscp2tc_map.8-15": "1,0,0,0,0,0,0,0" });
  const frames = [4, 6].flatMap((version) => [0, 8, 46].map((dscp) => withDscp(version, dscp)));
  expect(await queuesOf(card, frames)).toEqual([2, 2, 2, 2, 2, 2]);
  await card.set({ pfc_mode: 1, "dscp2tc_map.40-47": "0,0,0,0,0,0,2,0", ets_min_rate: "20,30,50,0,0,0,0,0" });
  await resetCore(card);
  expect(await queuesOf(card, frames)).toEqual([0, 1, 2, 0, 1, 2]);
  expect(await sentShares(card, [1000, 1000, 1000])).toEqual(about([20, 30, 50]));
  await card.set({ pfc_mode: 0 });
  expect(await queuesOf(card, frames)).toEqual([2, 2, 2, 2, 2, 2]);
});

test("a refused value names its rule and changes nothing", async () => {
  const card = await start(1);
  async function refuses(name, value, rule) {
    const before = await card.get(name);
    await expect(card.set({ [name]: value })).rejects.toThrow(rule);
    expect(await card.get(name)).toEqual(before);
  }
  await refuses("ets_min_rate", "10,10,10,10,10,10,10,31", "add up to 100, and these make 101");
  await refuses("ets_min_rate", "50,50", "8 percentages");
  await refuses("up2tc_map", "0,0,0,0,0,0,0,8", "from 0 to 7");
  await refuses("dscp2tc_map.56-63", "0,0,0,0,0,0,0,0,0", "8 traffic classes");
  await refuses("pfc", 256, "from 0 to 255");
  await refuses("fc", 4, "3 (Full)");
  await card.set({ pfc_mode: 1 });
  await refuses("fw_lldp_agent", 1, "set pfc_mode=0 first");
  await card.set({ pfc_mode: 0, fw_lldp_agent: 1 });
  await refuses("pfc_mode", 1, "L3 QoS is not available");
  await refuses("pfc", 1, "read-only");
  await refuses("ets_min_rate", "50,50,0,0,0,0,0,0", "read-only");
  await refuses("up2tc_map", "0,1,0,0,0,0,0,0", "read-only");
});

/** Priorities 4 to 7 in class 1, shares of 25 and 75, and PFC for priority 4. */
const ETS = "00 00001111 194b000000000000 0202020202020202";
const OFFERS = {
  IEEE: `fe19 0080c209 ${ETS} fe19 0080c20a ${ETS} fe06 0080c20b 0810`,
  CEE: "fe2b 001b2102 020a 0000 00000001 00000000 0411 00008000 00001111 194b000000000000 08 0606 00008000 1008",
};
const lldp = (tlvs) =>
  Buffer.from(
    `0180c200000e 020000000001 88cc 0207 04020000000001 0402 0731 0602 0078 ${tlvs} 0000`.replaceAll(" ", ""),
    "hex",
  );

test.each(["IEEE", "CEE"])("the queues follow what the agent adopts by %s, until it is stopped", async (dialect) => {
  const card = await start(2, { fc: 3, ets_min_rate: "60,40,0,0,0,0,0,0", fw_lldp_agent: 1 });
  const shown = () =>
    Promise.all(["fc", "pfc", "ets_min_rate", "tc_queues"].map((name) => card.get(name).then(String)));
  card.inject([lldp(OFFERS[dialect])]);
  await until(async () => (await card.get("pfc")) !== 0);
  expect(await shown()).toEqual(["0", "16", "25,75,0,0,0,0,0,0", "tc0 rx 0 tx 0, tc1 rx 1 tx 1"]);
  expect(await queuesOf(card, EACH_PRIORITY)).toEqual([0, 0, 0, 0, 1, 1, 1, 1]);
  await expect(card.port.set({ flowControl: "rx" })).rejects.toThrow("excludes PFC");

  await card.pci.reset();
  await until(() => card.port.xstats().resets === 1);
  expect(await card.get("fw_lldp_agent")).toBe(true);
  expect(await queuesOf(card, EACH_PRIORITY)).toEqual([0, 0, 0, 0, 1, 1, 1, 1]);
  await card.set({ fw_lldp_agent: 0 });
  expect(await shown()).toEqual(["0", "0", "60,40,0,0,0,0,0,0", "tc0 rx 0-1 tx 0-1"]);
  expect(await card.receive([lldp(OFFERS[dialect])])).toHaveLength(1);
});
