import { describe, expect, test } from "vitest";
import { SOFTWARE_TM, softwareLevel } from "../software/tm/capabilities.ts";
import { TrafficManager } from "./traffic-manager.ts";

/** With two queues, and the nodes 100, 101 below it, and 0 below that. */
async function manager(overrides = {}) {
  const commits = [];
  const engine = {
    capabilities: SOFTWARE_TM,
    level: softwareLevel,
    commit: (one) => void commits.push(one),
    ...overrides,
  };
  const tm = new TrafficManager({
    engine: () => engine,
    txQueues: () => 2,
    linkSpeed: () => 1000,
    heldPackets: () => [],
    operate: (operation) => operation(),
  });
  await tm.addShaperProfile(1, { committed: { rate: 10 }, peak: { rate: 20 } });
  await tm.addNode(100);
  await tm.addNode(101, { parent: 100 });
  await tm.addLeaf(0, { parent: 101, shaperProfile: 1 });
  return { tm, commits, engine };
}

const leaf = (options) => (tm) => tm.addLeaf(1, { parent: 101, ...options });

describe("a refusal names what is at fault, as DPDK does, and changes nothing", () => {
  test.each([
    ["shaper_profile_id", (tm) => tm.addShaperProfile(1, { peak: { rate: 1 } })],
    ["shaper_profile_id", (tm) => tm.deleteShaperProfile(1)],
    ["shaper_profile", (tm) => tm.addShaperProfile(2, null)],
    ["shaper_profile_peak_rate", (tm) => tm.addShaperProfile(2, { peak: { rate: "fast" } })],
    ["shaper_profile_peak_rate", (tm) => tm.addShaperProfile(2, { peak: { rate: 1e15 } })],
    ["shaper_profile_peak_size", (tm) => tm.addShaperProfile(2, { peak: { rate: 1, size: -1 } })],
    ["shaper_profile_committed_rate", (tm) => tm.addShaperProfile(2, { committed: { rate: 2 }, peak: { rate: 1 } })],
    ["shaper_profile_committed_rate", (tm) => tm.setSharedShaper(1, 1)],
    ["shaper_profile_pkt_adjust_len", (tm) => tm.addShaperProfile(2, { peak: { rate: 1 }, lengthAdjust: 999 })],
    ["wred_profile_red", (tm) => tm.addWredProfile(1, { red: { minThreshold: 9, maxThreshold: 1 } })],
    ["node_id", (tm) => tm.addLeaf(0, { parent: 101 })],
    ["node_id", (tm) => tm.addLeaf(2, { parent: 101 })],
    ["node_id", (tm) => tm.addNode(1, { parent: 101 })],
    ["node_id", (tm) => tm.deleteNode(101)],
    ["node_id", leaf({ named: true })],
    ["node_parent_node_id", (tm) => tm.addNode(102)],
    ["node_parent_node_id", leaf({ parent: 7 })],
    ["node_parent_node_id", leaf({ parent: 0 })],
    ["node_parent_node_id", (tm) => tm.setNodeParent(101, { parent: 101 })],
    ["level_id", leaf({ level: 1 })],
    ["node_priority", leaf({ priority: 16 })],
    ["node_weight", leaf({ weight: 0 })],
    ["node_params_shaper_profile_id", leaf({ shaperProfile: 9 })],
    ["node_params_shared_shaper_id", leaf({ sharedShapers: [9] })],
    ["node_params_cman", leaf({ cman: "head_drop" })],
    ["node_params_wred_profile_id", leaf({ cman: "wred" })],
    ["node_params_stats", leaf({ stats: 1 << 10 })],
    ["unspecified", (tm) => tm.mark("ip_dscp", ["red"])],
    ["unspecified", (tm) => tm.setQueueRate(0, 1)],
  ])("%s, %#", async (type, call) => {
    const { tm, commits } = await manager();
    await tm.commit();
    await expect(call(tm)).rejects.toMatchObject({ name: "TmError", type });
    expect(commits).toEqual([tm.hierarchy]);
  });

  test.each([
    ["node_params", leaf({ wieght: 2 }), /unknown member "wieght"; did you mean "weight"/],
    ["node_params", (tm) => tm.addNode(102, { parent: 100, cman: "wred" }), /unknown member "cman"/],
    ["node_params", (tm) => tm.setNodeParent(0, 100), /must be an object/],
    ["node_params", leaf({ sharedShapers: 1 }), /must be an array/],
    ["shaper_profile", (tm) => tm.addShaperProfile(2, { rate: 5 }), /unknown member "rate"/],
    ["shaper_profile", (tm) => tm.addShaperProfile(2, { peak: 5 }), /must be an object/],
    ["wred_profile", (tm) => tm.addWredProfile(2, { green: { max: 5 } }), /unknown member "max"/],
  ])("a slip in a program: %s, %#", async (type, call, message) => {
    const { tm } = await manager();
    await expect(call(tm)).rejects.toMatchObject({ type, message: expect.stringMatching(message) });
  });
});

test("a node moves with all below it, and the driver gets parents first", async () => {
  const { tm, commits } = await manager();
  await tm.addNode(102, { parent: 100 });
  await tm.commit();
  await tm.setNodeParent(101, { parent: 102 });
  expect([...commits[1].nodes.values()].map(({ id, level }) => [id, level])).toEqual([
    [100, 0],
    [102, 1],
    [101, 2],
    [0, 3],
  ]);
});

test("an update that the driver refuses is forgotten, and a refused commit clears only if it is asked to", async () => {
  const { tm, engine } = await manager();
  await tm.commit();
  engine.commit = () => Promise.reject(new Error("no"));
  await expect(tm.suspendNode(0)).rejects.toThrow("no");
  await expect(tm.commit()).rejects.toThrow("no");
  expect([tm.node(0).suspended, tm.hierarchy.nodes.size]).toEqual([false, 3]);
  await expect(tm.commit({ clearOnFail: true })).rejects.toThrow("no");
  expect(tm.hierarchy.nodes.size).toBe(0);
});

test("with no dynamic updates, a new node waits for the next commit, and a move is refused", async () => {
  const { tm, commits } = await manager({ capabilities: { ...SOFTWARE_TM, dynamicUpdateMask: 0 } });
  await tm.commit();
  await expect(tm.setNodeParent(0, { weight: 2 })).rejects.toMatchObject({ code: "ENOTSUP" });
  await tm.addLeaf(1, { parent: 101 });
  expect([tm.committed, commits.length]).toEqual([false, 1]);
});
