import { Testpmd } from "@burstline/harness";
import { expect, test } from "vitest";
import { converse } from "./converse.js";

const start = () => Testpmd.start({ vdevs: ["net_null0,no-rx=1"], app: ["--rxq=2", "--txq=2"] });

const TREE = [
  "add port tm node shaper profile 0 1 0 0 2000000 0 24 0",
  "add port tm node shaper profile 0 0x2 0 0 1000000 010000 -4",
  "add port tm node wred profile 0 3 G 2000 4000 10 9 y 1000 4000 10 9 R 0 2000 10 9",
  "add port tm nonleaf node 0 1000 -1 0 1 0 -1 1 0 0",
  "add port tm nonleaf node pktmode 0 900 1000 0 1 0xffffffff 1 2 0x3 0",
  "add port tm leaf node 0 0 900 1 5 2 2 2 3 0x101 0",
].map((line) => [line, ""]);

test("a hierarchy is built, shown, committed, changed and taken down in DPDK's words", async () => {
  const testpmd = await start();
  await converse(testpmd, [
    ...TREE,
    ["add port tm node shared shaper 0 5 1", " Port 0 not stopped (error)"],
    ["set port tm node shared shaper 0 5 1", ""],
    ["add port tm leaf node 0 1 900 0 1 2 -1 0 0xffffffff 0 1 5", ""],
    ["show port tm node type 0 900", "nonleaf node"],
    ["show port tm node type 0 1", "leaf node"],
    ["show port tm node 0 900", /Level ID: 1\n.*Profile ID: 1\n.*Mask: 3\n.*Mode: Packet\(0\) Packet\(0\) \n$/s],
    ["show port tm node 0 0", /ID: 900\n.*Priority: 1\n {2}Weight: 5\n.*CMAN Mode: WRED\n {4}WRED Profile ID: 3\n/s],
    ["port tm hierarchy commit 0 no", ""],
    ["show port tm node stats 0 0 1", "\tPkts scheduled from node: 0\n\tPkts queued: 0"],
    ["set port tm node parent 0 1 900 1 7", ""],
    ["set port tm node shaper profile 0 1 2", ""],
    ["suspend port tm node 0 1", ""],
    ["resume port tm node 0 1", ""],
    ["show port tm node 0 1", /Weight: 7\n {2}Shaper Profile ID: 2\n {2}Shared Shaper IDs: 5 \n/],
    ["del port tm node 0 1", " Port 0 not stopped (error)"],
    ["port stop 0", /Done/],
    ["show port tm node stats 0 0 0", " Port 0 not started (error)"],
    ["del port tm node 0 900", /^node id: cannot delete a node which has children \(error 33\)\n$/],
    ["del port tm node shaper profile 0 2", "shaper profile null: profile in use (error 10)"],
    ["del port tm node 0 1", ""],
    ["del port tm node 0 0", ""],
    ["del port tm node shared shaper 0 5", ""],
    ["del port tm node wred profile 0 3", ""],
    ["del port tm node shaper profile 0 2", ""],
    ["del port tm node shaper profile 0 2", /^shaper profile id: .* \(error 17\)\n$/],
  ]);
  await testpmd.quit();
});

test("capabilities have DPDK's names, and slips name the number that is wrong", async () => {
  const testpmd = await start();
  await converse(testpmd, TREE);
  const names = async (line) =>
    [...(await testpmd.run(line)).matchAll(/^cap\.(\S+) [-\da-f]+$/gm)].map(([, name]) => name);
  const all = await names("show port tm cap 0");
  expect([all.length, all[2], all[12], all.at(-1)]).toEqual([
    48,
    "non_leaf_nodes_identical",
    "shaper_shared_n_nodes_per_shaper_max",
    "stats_mask",
  ]);
  expect(await names("show port tm level cap 0 3")).toContain("nonleaf.sched_sp_n_priorities_max");
  expect(await names("show port tm level cap 0 4")).toContain("leaf.cman_wred_context_shared_n_max");
  expect(await names("show port tm node cap 0 0")).toContain("leaf.cman_head_drop_supported");
  await converse(testpmd, [
    ["add port tm leaf node 0 1 900 0 -1 2 -1 0 0 0 0", /^Bad arguments\n {2}weight: "-1" is not an integer from 0/],
    ["add port tm leaf node 0 1 900 0 1 2 -1 0 0 0 2 5", /n_shared_shapers: it is 2, but is followed by 1\n/],
    ["add port tm leaf node 0 1 900 0 1 2 -1 3 0 0 0", /^congestion management mode field .* \(error 28\)\n$/],
    ["add port tm leaf node 0 1 901 0 1 2 -1 0 0 0 0", /^parent node id: parent not exist \(error 19\)\n$/],
    ["set port tm mark ip_dscp 0 0 0 0", /^$|^cause unspecified: .*ip_dscp.* \(error 1\)\n$/],
    ["set port 0 queue 1 rate 10001", "Invalid rate value:10001 bigger than link speed: 10000"],
    [
      "set port 0 queue 2 rate 10",
      /queue.*\nrte_eth_set_queue_rate_limit for port_id=0 failed diag=-22\nqueue_rate_limit_cmd error: \(Invalid argument\)\n$/,
    ],
    ["set port 0 queue 1 rate 10", ""],
  ]);
  await testpmd.quit();
});
