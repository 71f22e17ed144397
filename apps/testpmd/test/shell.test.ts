import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  commandLine,
  isInstalled,
  mixedFrames,
  NO_DPDK,
  Program,
  readCapture,
  scratchFolder,
  Testpmd,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";
import { hex } from "./replay.js";

const nulls = (count) => Array.from({ length: count }, (_, id) => `net_null${id}`);

/** Each step is a line, and what its answer must contain or match. */
async function converse(testpmd, steps) {
  for (const [line, answer] of steps) expect(await testpmd.run(line), line).toMatch(answer);
}

test.for([
  { ports: 3, app: ["--port-topology=paired", "--nb-cores=2"] },
  { ports: 3, app: ["--port-topology=chained", "--rxq=2", "--txq=2", "--nb-cores=4"] },
  { ports: 2, app: ["--port-topology=loop", "--rxq=3", "--txq=3", "--portlist=1,0", "--forward-mode=txonly"] },
])("with $app, the text is DPDK's", async ({ ports, app }, { skip }) => {
  skip(Boolean(NO_DPDK), NO_DPDK || "");
  const lines = [
    "show config fwd",
    "show config rxtx",
    "show config cores",
    "show config txpkts",
    "show port stats 1",
    "show port summary all",
    "show device info net_null0",
    "set fwd mac retry",
    "set nbport 1",
    "set portlist 0,1",
    "set burst 16",
    "clear port stats all",
    "stop",
    "show port stats 9",
  ];
  const answers = async (dpdk) => {
    const testpmd = await Testpmd.start({ dpdk, vdevs: nulls(ports), lcores: "(0-4)@0", app });
    const text = await testpmd.run(...lines);
    await testpmd.quit();
    return text.replace(/(?<!peer=)\b([\dA-F]{2}:){5}[\dA-F]{2}/g, "MAC").replaceAll("mode: anon", "mode: native");
  };
  expect(await answers(false)).toBe(await answers(true));
});

test("several cores and queues forward, and every mbuf comes back", async () => {
  const testpmd = await Testpmd.start({ vdevs: nulls(2), lcores: "0-2", app: ["--rxq=2", "--txq=2", "--nb-cores=2"] });
  await testpmd.run("start");
  await waitFor(
    "all four streams",
    async () => (await testpmd.run("show fwd stats all")).match(/Forward Stats for RX/g)?.length === 4,
  );
  await testpmd.run("set burst 7", "port 0 txq 1 stop", "set link-down port 1", "set link-up port 1");
  const [, received, sent] = /Accumulated.*RX-total: (\d+).*TX-total: (\d+)/s.exec(await testpmd.run("stop"));
  expect(sent).toBe(received);
  expect(await testpmd.run("dump_mempool mb_pool_0")).toContain("common_pool_count=16384");
});

test("ports come and go", async () => {
  await converse(await Testpmd.start({ vdevs: nulls(1) }), [
    ["port attach net_nul1", 'did you mean "net_null"?'],
    ["port attach net_ring0", "Port 1 is attached. Now total ports is 2"],
    ["start", "Not all ports were started"],
    ["port start 1", /Configuring Port 1.*Done/s],
    ["start", "ports=2"],
    ["port stop 1", "Please remove port 1 from forwarding configuration."],
    ["set nbport 1", "Please stop forwarding first"],
    ["stop", "Done."],
    ["port detach 1", "Port 1 is not stopped"],
    ["port config all rxq 2", "Please stop all ports first"],
    ["port stop all", "Done"],
    ["port config all rxq 17", "port 1 has at most 16 rx queues"],
    ["port 0 rxq 0 deferred_start on", /^$/],
    ["port config 0 rx_offload tcp_lro on", "TCP_LRO offload is not supported by port 0"],
    ["device detach bus=vdev/class=eth/driver=net_ring", /Port 1 is closed.*Now total ports is 1/s],
    ["dump_ring", /^ring <MP_mb_pool_0>[^<]*$/],
    ["port reset 0", "Done"],
    ["port start all", "Done"],
    ["show rxq info 0 0", "Rx queue state: stopped"],
    ["port 0 rxq 0 start", /^$/],
    ["show rxq info 0 0", "Rx queue state: started"],
    ["show txq info 0 5", "it has no tx queue 5"],
    ["mac_addr add 0 02:00:00:00:00:07", /^$/],
    ["show port 0 macs", /added: 2\n.*\n {2}02:00:00:00:00:07/],
    ["mac_addr set 0 01:00:5e:00:00:01", "is a multicast address"],
    ["set promisc all off", /^$/],
    ["show port info 0", "Promiscuous mode: disabled"],
  ]);
});

test("a mistake is explained, and the shell goes on", async () => {
  await converse(await Testpmd.start({ vdevs: nulls(1) }), [
    ["shwo port", 'Command not found\n  Did you mean "show"?'],
    ["show port stast 0", /^Bad arguments\n {2}Did you mean "stats"\?\n {2}show port stats [^\n]*\n$/],
    ["port 0 rxq 0 tx_offload vlan_insert on", /^Bad arguments\n {2}port /],
    ["set burst 0", 'Bad arguments\n  "0" is not an integer from 1 to 512\n  set burst (packets)'],
    ["set burst abc", /^Bad arguments\n {2}"abc" is not an integer/],
    ["show port stats al", `"al" is neither a port's number nor "all"`],
    ["show port bogus", "Bad arguments\n  To list what may follow: show port ?\n"],
    ["set flush_tx on", "Bad arguments\n  To list what may follow: set ?\n"],
    ["port config 0 rxq 2", /^Bad arguments\n {2}port config all \(rxq\|txq\)/],
    ["stop port 0", "Bad arguments\n  port stop (port_id|all)\n"],
    ["show port 0 stats", "Bad arguments\n  show port stats (port_id|all)\n"],
    ["port config 0 max-pkt-len 9000", "Bad arguments\n  port config all max-pkt-len (bytes)\n"],
    ["del bonding slave 0 2", /^Bad arguments\n {2}remove bonding slave [^\n]*\n$/],
    ["set link up port 0", /"link-up".*\n {2}set \(link-up[^\n]*\n$/],
    ["vlan set stip on 0", /did you mean "strip"\?\n {2}vlan set \(strip\|/],
    ["port config 0 rx_offload vlan_insert on", '"vlan_insert" is not one of vlan_strip'],
    ["set verbose 1?", /^ \(level\) +set verbose/],
    ["set verbose x?", "No command begins so"],
    ["show port 0 speed_lanes", "DPDK has this command, and Burstline does not"],
    ["set fwd noisy", /^DPDK has the engine noisy, and Burstline does not/],
    ["set fwd", /^Bad arguments\n/],
    ["set fwd bogus", /^Bad arguments\n.*Engines: io, mac/],
    ["x".repeat(200_000), "Line too long"],
    ["load .", ".: illegal operation on a directory"],
    ["set fwd txonly", "Set txonly"],
    ["start", "txonly packet forwarding"],
    ["set txpkts 9000", "exceeds the mbufs' 2048"],
    ["show config txpkts", "Segment sizes: 64"],
    ["help ports", "port attach (devargs)\n    Probe a device"],
  ]);
});

test("set default, set link_check, load_echo and a queue's rate", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "lines"), "set burst 5\n\nset burst 6\n");
  await converse(await Testpmd.start({ cwd, vdevs: nulls(3), lcores: "0-2", app: ["--nb-cores=2", "--portmask=3"] }), [
    ["set eth-peer 0 02:00:00:00:00:09", /^$/],
    ["set default", /^$/],
    ["show config fwd", /ports=3 - cores=1 (?!.*00:09)/s],
    ["set link_check off", /^$/],
    ["port stop all", "Done"],
    ["port start all", /^(?!.*Checking link).*Done/s],
    ["load_echo lines", /^\[lines] set burst 5\n.* 5\n\[lines] set burst 6\n/],
    ["show port 0 queue 0 rate", "Port 0 Queue 0 rate limit: disabled"],
    ["set port 0 queue 0 rate 100", /^$/],
    ["show port 0 queue 0 rate", "Port 0 Queue 0 rate limit: 100 Mbps"],
  ]);
});

test("? lists what may follow, unless it is part of a command's text", async () => {
  await converse(await Testpmd.start({ vdevs: nulls(1) }), [
    ["?", /^ show +then port .*^ stop +stop: Stop forwarding/ms],
    ["show port ?", /^ \(port_id\) +then .*macs.*^ stats +show port stats \(port_id\|all\): /ms],
    ["show port sta?", /^ stats +show port stats[^\n]*\n$/],
    ["set promisc 0 ?", /^ off .*\n on /],
    ["show port summary 0 ?", /^ \[RETURN\] /],
    ["set fwd mac?", " mac\n macswap\n"],
    ["flow create 0 ingress pattern eth / ipv?", " ipv4\n ipv6\n"],
    ["frobnicate ?", "No command begins so"],
    ["load what?", "what?: no such file"],
    ["stop # why?", "not started"],
  ]);
});

const LACKING = [
  ["set port 0 queue-region flush on", "set port 0 queue-region: not supported by this port"],
  ["set macsec offload 0 off", "set macsec: not supported by this port"],
  ["ptype mapping get 0 1", "ptype mapping: not supported by this port"],
  ["port config 0 dynf mine set", "port config 0 dynf: DPDK has this command"],
  ["port config all rss gtpu", "port config all rss gtpu: not supported by this port"],
  ["set l2_decap", "set l2_decap: DPDK has this command, and Burstline does not"],
  ["bpf-unload rx 0 0", "bpf-unload: DPDK has this command"],
  ["flow aged 0", "flow aged: DPDK has this command"],
];

test("a command that only DPDK has is named as such", async () => {
  await converse(await Testpmd.start({ vdevs: nulls(1) }), LACKING);
});

test("and DPDK does have them", async ({ skip }) => {
  skip(Boolean(NO_DPDK), NO_DPDK || "");
  const dpdk = await Testpmd.start({ dpdk: true, vdevs: nulls(1) });
  for (const [line] of LACKING) expect(await dpdk.run(line), line).not.toMatch(/Command not found|Bad arguments/);
});

test("a capture loses nothing to a full queue, nor to a stop and a start", async () => {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), mixedFrames(3000));
  const vdevs = ["net_pcap0,rx_pcap=in.pcap", "net_ring0", "net_pcap1,tx_pcap=out.pcap"];
  const testpmd = await Testpmd.start({ cwd, vdevs, app: ["--port-topology=chained"] });
  await testpmd.run("port 1 rxq 0 stop", "start");
  await waitFor("a full ring", async () => (await testpmd.count("TX-packets", 1)) === 1023);
  await testpmd.run("stop", "port 1 rxq 0 start", "start");
  await waitFor("the rest", async () => (await testpmd.count("TX-packets", 2)) === 3000);
  await testpmd.quit();
  expect(hex(readCapture(join(cwd, "out.pcap")))).toEqual(hex(mixedFrames(3000)));
});

test.each([
  ["throw new Error(args.word);", /stage mine threw: my stage\.ts:4:7: two words/, 0],
  ["process.exit();", /lcore 1 exited/, 1],
])("after a stage does %s the shell lives on", async (mistake, message, status) => {
  const cwd = scratchFolder();
  const head =
    'import { defineArgs, text } from "@burstline/config";\nimport { defineStage } from "@burstline/pipeline";\n';
  writeFileSync(
    join(cwd, "my stage.ts"),
    `${head}export default defineStage({ name: "mine", args: defineArgs({ word: text() }), create: ({ args }) => () => {\n${mistake}\n} });`,
  );
  const testpmd = await Testpmd.start({ cwd, vdevs: nulls(1) });
  await testpmd.run("set fwd ./my stage.ts,word=two words", "start");
  await waitFor("the report", () => message.test(testpmd.output));
  await testpmd.run("stop", "set fwd io", "start");
  await waitFor("traffic", async () => (await testpmd.count("TX-packets")) > 0);
  expect(await testpmd.quit()).toBe(status);
});

test("on a terminal, Tab completes, the arrow recalls, ? lists and Ctrl-C clears", async ({ skip }) => {
  skip(process.platform !== "linux" || !isInstalled("script"), "it needs util-linux's script for a terminal");
  const line = commandLine({ vdevs: nulls(1), app: ["-i"] })
    .map((word) => `'${word}'`)
    .join(" ");
  const terminal = new Program(["script", "-qec", line, "/dev/null"], { env: { ...process.env, TERM: "xterm" } });
  const press = async (keys, expected) => {
    const mark = terminal.output.length;
    terminal.child.stdin.write(keys);
    await terminal.prints(expected, mark);
  };
  await terminal.prints("testpmd> ");
  await press("set fw", "fw");
  await press("\t", "d ");
  await press("macs", "macs");
  await press("\t", "wap ");
  await press("\r", "Set macswap packet");
  await press("\x1b[A\r", "Set macswap packet");
  await press("set verb", "verb");
  await press("?", "set verbose (level)");
  await press("ose 0\r", "Change verbose level");
  // In mid-line, after Ctrl-A and then a paste.
  await press("verbose 2\x01", "verbose 2");
  await press("set ", "set verbose 2");
  await press("?", "set txtimes (");
  await press("\r", "from 0 to 2");
  await press("set fwd rxonly", "rxonly");
  await press("\x03", "rxonly^C");
  await press("show config fwd\r", "macswap packet forwarding");
  await terminal.prints("testpmd> ", terminal.output.lastIndexOf("macswap packet forwarding"));
  await press("\x03", "Bye...");
  expect(await terminal.exited).toBe(0);
});
