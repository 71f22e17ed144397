import { isInstalled, killAll, sh, Testpmd, veth } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { afterEach, expect, test } from "vitest";

inPrivateNetworks();
afterEach(killAll);

async function warningsOf(ports, rxq = 1) {
  const vdevs = ports.map((args, id) => `net_af_xdp${id},iface=wide0,${args}`);
  const testpmd = await Testpmd.start({ vdevs, app: [`--rxq=${rxq}`] });
  await testpmd.run("port stop all", "port start all");
  return testpmd.output.match(/does not hear.*/g) ?? [];
}

test.for([
  [["queue_count=1"], 1, /hear queues 1-5 of wide0.* port queue_count=6 and --rxq=6, or run `ethtool -L wide0 rx 1`/],
  [["start_queue=1,queue_count=5"], 5, /hear queue 0 of wide0.* start_queue=0,queue_count=6/],
  [["start_queue=1,queue_count=2"], 2, /hear queues 0, 3-5 of /],
  [["queue_count=6"], 2, /hear queues 2-5 of .*--rxq=6/],
  [["queue_count=2", "start_queue=3,queue_count=2"], 2, /hear queues 2, 5 of /],
  [["queue_count=6"], 6],
  [["queue_count=3", "start_queue=3,queue_count=3"], 3],
])("of six queues, %j with --rxq=%i tells once of those that nobody hears", async ([ports, rxq, warning]) => {
  veth("wide", "numrxqueues 6 numtxqueues 6");
  expect(await warningsOf(ports, rxq)).toEqual(warning ? [expect.stringMatching(warning)] : []);
});

test("after the remedy it says nothing", async ({ skip }) => {
  skip(!isInstalled("ethtool"), "ethtool is not installed");
  veth("wide", "numrxqueues 6 numtxqueues 6");
  sh("ethtool -L wide1 tx 1 && ethtool -L wide0 rx 1");
  expect(await warningsOf(["queue_count=1"])).toEqual([]);
});
