import { join } from "node:path";
import { ipFrame, NO_DPDK, readCapture, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";
import { expect, test } from "vitest";
import { converse } from "./converse.js";

const POLICY = "add port meter policy 0 1 g_actions end y_actions color type red / end r_actions drop / end";
const RULE = "flow create 0 ingress pattern eth / ipv4 / end actions meter mtr_id 7 / end";
const table = (size, color = "g") => Array(size).fill(color).join(" ");

test.for([
  ["a port", (files) => `net_pcap0,${files}`],
  ["a fail-safe port", (files) => `net_failsafe0,dev(net_pcap0,${files})`],
])("on %s, a meter's packets are forwarded, dropped and counted", async ([, vdev]) => {
  const [input, output] = ["in.pcap", "out.pcap"].map((name) => join(scratchFolder(), name));
  const frames = Array.from({ length: 50 }, (_, index) => ipFrame({ sourcePort: index }));
  writeCapture(input, frames);
  const vdevs = [vdev(`rx_pcap=${input},tx_pcap=${output}`)];
  const testpmd = await Testpmd.start({ vdevs, app: ["--port-topology=loop", "--no-flush-rx"] });
  await converse(testpmd, [
    ["add port meter profile trtcm_rfc4115 0 1 0 0 600 0x12c 0", ""],
    [POLICY, ""],
    ["create port meter 0 7 1 1 yes 0xffff 0 g 0", ""],
    [RULE, "Flow rule #0 created"],
    ["flow list 0", /\tETH IPV4 => METER\n/],
    ["start", /io packet forwarding/],
  ]);
  await waitFor("the drops", async () => /DROPPED: 35\n/.test(await testpmd.run("show port meter stats 0 7 no")));
  const counters = { G: 10, Y: 0, R: 5, DROPPED: 35 };
  const lines = Object.entries(counters).map(([name, n]) => `\tPkts ${name}: ${n}\n\tBytes ${name}: ${60 * n}`);
  await converse(testpmd, [
    ["stop", /RX-packets: 15 /],
    ["show port xstats 0", /rx_sw_flow_dropped_packets: 35\n/],
    ["show port meter stats 0 7 yes", lines.join("\n")],
    ["set port meter stats mask 0 7 0x81", ""],
    ["show port meter stats 0 7 no", "\tPkts G: 0\n\tBytes DROPPED: 0"],
  ]);
  await testpmd.quit();
  expect(readCapture(output)).toEqual(frames.slice(0, 15));
});

test.for(["0", "1"])("the members of a bond in mode %s share one meter, which no backup drains", async (mode) => {
  const vdevs = ["net_null0", "net_null1,size=100", `net_bonding0,mode=${mode},member=net_null0,member=net_null1`];
  const testpmd = await Testpmd.start({ vdevs, app: ["--port-topology=loop", "--no-flush-rx"] });
  await converse(testpmd, [
    ["add port meter profile trtcm_rfc4115 2 1 0 0 5000 0 1", ""],
    [POLICY.replace("policy 0", "policy 2"), ""],
    ["create port meter 2 7 1 1 yes 0xff 0 g 0", ""],
    ["flow create 2 ingress pattern eth / end actions meter mtr_id 7 / end", "Flow rule #0 created"],
    ["set portlist 2", ""],
    ["start", /io packet forwarding/],
  ]);
  let stats = [];
  await waitFor("many drops", async () => {
    stats = (await testpmd.run("show port meter stats 2 7 no")).match(/\d+/g).map(Number);
    return stats[6] > 3e6;
  });
  expect(await testpmd.run("stop")).toMatch(/TX-packets: 5000 /);
  const [packets, bytes] = [stats[0] + stats[6], stats[1] + stats[7]];
  expect([stats[0], bytes === 64 * packets]).toEqual([5000, mode === "1"]);
  await testpmd.quit();
});

test("every command answers in DPDK's words", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0,no-rx=1"] });
  await converse(testpmd, [
    ["show port meter cap 0", /^\n\*{4} {3}Port Meter Object Capabilities \*{4}\n\ncap.n_max 65536\n(cap\..*\n){23}$/],
    ["add port meter profile srtcm_rfc2697 0 1 1000 100 100 1", ""],
    ["add port meter profile trtcm_rfc2698 0 2 1000 2000 100 100", ""],
    ["add port meter profile srtcm_rfc2697 0 1 1 1 1 0", "meter profile id: there is a profile 1 already (error 2)"],
    ["add port meter profile srtcm_rfc2697 0 3 0 1 1 0", "meter profile null: cir must be more than 0 (error 3)"],
    [POLICY.replace("drop", "queue index 1"), /^policer action\(red\): .* no receive queue 1.* \(error 9\)\n$/],
    [POLICY.replace("color type red", "mac_swap"), /^policer action\(yellow\): .*mac_swap.* \(error 8\)\n$/],
    [POLICY.replace("drop", "count"), /^policer action\(red\): a policy cannot have the action count/],
    ["create port meter 0 7 1 1 yes 0 0 g 0", "meter policy id: there is no policy 1 (error 13)"],
    [POLICY, ""],
    [`create port meter 0 7 1 1 no 0 1 Y 0 ${table(63)}`, /^Bad arguments\n.*a DSCP table has 64 colours, not 63\n/],
    [`create port meter 0 7 1 1 no 0 1 Y 0 ${table(64)} ${table(16, "R")}`, ""],
    ["create port meter 0 8 1 1 yes 0xffff 0 0", ""],
    ["get port meter proto 0 7", "Enabled protocols:\n\touter_vlan\n\touter_ip"],
    [`set port meter dscp table 0 8 inner_ip ${table(64, "y")}`, ""],
    [`set port meter dscp table 0 8 ${table(64, "y")}`, ""],
    ["set port meter vlan table 0 8 outer_ip", /^Bad arguments\n.*outer_vlan, inner_vlan/],
    ["set port meter proto 0 8 inner_vlan 3", ""],
    ["set port meter vlan table 0 8 inner_vlan", ""],
    ["get port meter proto 0 8", "Enabled protocols:\n\tinner_vlan\n\touter_ip\n\tinner_ip"],
    ["get port meter proto_prio 0 8 inner_vlan", "Priority: 3"],
    ["enable port meter 0 7", ""],
    ["disable port meter 0 9", "meter id: there is no meter 9 (error 5)"],
    ["set port meter profile 0 7 2", ""],
    ["del port meter profile 0 2", "meter profile id: profile 2 is in use by a meter (error 2)"],
    ["del port meter 0 7", ""],
    ["del port meter 0 8", ""],
    ["del port meter profile 0 2", ""],
    ["del port meter policy 0 1", ""],
  ]);
  await testpmd.quit();
});

test("a card has no meters, and says so as DPDK does of a port without them", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", "18:00.0,model=e810"] });
  const refused = ["show port meter cap 0", "enable port meter 0 1", "show port meter stats 0 1 no", POLICY];
  const first = "cause unspecified: Function not implemented (error 1)\n";
  for (const line of refused)
    expect(await testpmd.run(line)).toContain(`${first}  meters are not supported by this port`);
  expect(await testpmd.run(RULE)).toMatch(/action 1 \(meter\): this port does not have it/);
  await testpmd.quit();
  if (NO_DPDK) return;
  const dpdk = await Testpmd.start({ dpdk: true, vdevs: ["net_null0"] });
  for (const line of refused) expect(await dpdk.run(line)).toContain(first);
  await dpdk.quit();
});
