import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Mempool } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import {
  commandLine,
  ipFrame,
  mixedFrames,
  NO_DPDK,
  Program,
  ROOT,
  readCapture,
  scratchFolder,
  Testpmd,
  veth,
  Wire,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { nullDriver } from "@burstline/pmd-memory";
import { describe, expect, test } from "vitest";
import { COMMANDS } from "../src/commands/commands.ts";
import { complete } from "../src/shell/completion.ts";
import { converse } from "./converse.js";

const QUEUES = ["--rxq=2", "--txq=2"];
const create = (pattern, actions, attributes = "ingress") =>
  `flow create 0 ${attributes} pattern ${pattern} / end actions ${actions} / end`;
const DNS = "eth / ipv4 / udp dst is 53";

test("rules are made, listed, queried and destroyed in DPDK's words", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app: [...QUEUES, "--rss-udp"] });
  await converse(testpmd, [
    ["flow list 0", ""],
    [create(DNS, "drop").replace("create", "validate"), "Flow rule validated"],
    [create(DNS, "queue index 1 / count", "priority 3 ingress"), "Flow rule #0 created"],
    [create("void", "rss / void"), "Flow rule #1 created"],
    ["flow list 0", "ID\tGroup\tPrio\tAttr\tRule\n1\t0\t0\ti--\t=> RSS\n0\t0\t3\ti--\tETH IPV4 UDP => QUEUE COUNT"],
    ["flow list 0 group 1", ""],
    [create("eth / pppoes / pppoe_proto_id is 0x21", "drop"), "Flow rule #2 created"],
    ["flow list 0", /\tETH PPPOES PPPOE_PROTO_ID => DROP\n/],
    ["flow destroy 0 rule 2", "Flow rule #2 destroyed"],
    ["flow query 0 0 count", "COUNT:\n hits_set: 1\n bytes_set: 1\n hits: 0\n bytes: 0"],
    ["flow query 0 1 rss", "RSS:\n queues: 0 1\n function: default\n types:\n  udp  ipv4-udp  ipv6-udp"],
    ["flow query 0 1 count", /rule 1 has no count action/],
    ["flow query 0 2 count", "Flow rule #2 not found"],
    ["flow destroy 0 rule 0 rule 1", "Flow rule #1 destroyed\nFlow rule #0 destroyed"],
    [create(DNS, "drop"), "Flow rule #0 created"],
    ["port stop 0", /Done/],
    ["flow list 0", ""],
    ["flow isolate 0 yes", "Ingress traffic on port 0 is now restricted to the defined flow rules"],
    ["flow isolate 0 0", "Ingress traffic on port 0 is not restricted anymore to the defined flow rules"],
    [
      create(DNS, "queue index 2"),
      "port_flow_complain(): Caught PMD error type 16 (specific action): action 1 (queue): there is no receive queue 2: the port has 2: Invalid argument",
    ],
    [create(DNS, "vf id 1"), /action 1 \(vf\): this port does not have it.*: Operation not supported/],
    [create("eth / mpls label is 5", "drop"), /type 13 \(specific pattern item\): item 2 \(mpls\)/],
    [create("any num is 1", "drop"), /match num/],
    [create(DNS, "jump group 1"), /type 16 .*action 1 \(jump\)/],
    [create(DNS, "rss types mpls end"), /can hash mpls/],
    [create(DNS, "drop", "group 1 ingress"), /type 3 \(group field\)/],
    [create(DNS, "drop", "egress"), /type 6 \(egress field\)/],
    [create(DNS, "drop", "ingress transfer"), /type 7 \(transfer field\)/],
    [create(DNS, "drop", ""), /type 5 \(ingress field\)/],
    [create("eth / ipv4 scr is 1.1.1.1", "drop"), /^Bad arguments\n.*did you mean "src"/],
    ["flow list 0", ""],
  ]);
  expect(await testpmd.quit()).toBe(0);
});

test("options isolate every port, and keep rules over a stop", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app: ["--flow-isolate-all", "--disable-flow-flush"] });
  expect(testpmd.output).toContain("Ingress traffic on port 0 is now restricted");
  await testpmd.run(create(DNS, "queue"), "port stop 0", "port start 0", "start");
  // An lcore that took these for idle polls would sleep after each, and need minutes.
  await waitFor("a flood", async () => /isolated_packets: \d{8}/.test(await testpmd.run("show port xstats 0")));
  expect([await testpmd.count("RX-packets"), await testpmd.run("flow list 0")]).toEqual([
    0,
    expect.stringContaining("QUEUE"),
  ]);
});

test("Tab offers commands, ports and rules", () => {
  const testpmd = { runtime: { ports: [{ id: 0, flows: { list: () => [{ id: 4 }, { id: 7 }] } }] } };
  const offers = (line) => complete(COMMANDS, testpmd, line)[0].join(",");
  const lines = ["flow v", "flow flush ", "flow query 0 ", "flow destroy 0 rule 4 ", "flow destroy 0 rule 4 rule "];
  expect(lines.map(offers)).toEqual(["validate ", "0 ", "4,7", "rule ", "4,7"]);
  expect(offers("flow create 0 ingress pattern udp ")).toBe("/,dst,src");
  expect(offers("flow create 0 ingress pattern bad ")).toBe("");
});

test("it calls the same lines bad as DPDK does", async ({ skip }) => {
  skip(Boolean(NO_DPDK), NO_DPDK || "");
  const items = `eth dst is 02:00:00:00:00:01,eth dst is 02:00:00:00:01,eth type is 0x10000,eth src prefix 24,eth src prefix 49,eth dst,
    vlan inner_type is 1 dei is 1,ipv4 src is 1,ipv4 src is 1.2.3,ipv4 src is 1.2.3.256,ipv4 tos is 09,ipv4 ttl is -1,ipv4 ttl 1,
    ipv4 version_ihl is 0x45 packet_id is 1 fragment_offset last 5,ipv6 src is ::1.2.3.4,ipv6 src is 1.2.3.4,ipv6 flow prefix 20,
    ipv6 flow prefix 21,tcp flags is 256,sctp tag is 1 cksum is 2,icmp ident is 1 seq is 2,vxlan vni is 0x1000000,vxlan last_rsvd is 1,
    geneve optlen is 1 protocol is 1,nvgre tni is 1,gtpu v_pt_rsv_flags is 1 msg_type is 1 teid is 1,pppoes seid is 1,gre,et,void void,
    eth has_vlan is 1,gre c_bit is on k_bit is 0 protocol is 1,gre s_bit is 2,gtp_psc qfi is 0x34 pdu_t is 1,gtp_psc teid is 1,
    pppoe_proto_id,pppoe_proto_id is 0x21,pppoe_proto_id proto_id is 1,pppoe_proto_id spec 1 mask 1,pppoed seid is 1,gtpc teid is 1,
    esp spi is 1,esp seq is 1,ah spi is 0x100000000,l2tpv3oip session_id is 1,pfcp s_field is 1 seid is 0xffffffffffffffff,
    ipv6_frag_ext next_hdr is 6 frag_data is 1 packet_id is 1,icmp6 type is 1 code is 1,arp_eth_ipv4 spa is 1.2.3.4 tha prefix 8,
    l2tpv2,l2tpv2 type,l2tpv2 session_id is 1,l2tpv2 type data ns is 1,l2tpv2 type data_l_s length is 1 ns is 1,
    l2tpv2 type data_o offset_size is 2,ppp addr is 1 ctrl is 1 proto_id is 1,any,any num is 2,raw,raw pattern,raw pattern last a,
    raw relative is 1 search is 0 offset is 2 limit is 0 pattern is a,raw offset is -2,raw relative is 2,
    raw pattern_hex is 0x0a pattern_hex mask 0f,
    raw pattern_hex is 0g,raw pattern is ${"a".repeat(513)}`;
  const actions = `queue index 65536,queue index,queue 1,mark id 4294967295,mark id 4294967296,count identifier 1,drop drop,
    vf original on id 3,vf original 2,rss types end,rss types default end,rss types gtpu all end,rss queues 1,rss queues 65536 end,
    rss key 0g,rss key_len 64,rss key_len 65,rss func xor,rss func simple_xor level 1,mac_swap,
    represented_port ethdev_port_id 1,represented_port port_id 1,port_representor port_id 65536,port_representor,
    rss types vlan eth l2-src-only l3-pre40 l4-chksum pfcp end,rss types l3-pre24 end`;
  const each = (list) => list.split(/,\s*/);
  const lines = [
    ...each(items).map((item) => create(item, "drop")),
    ...each(actions).map((action) => create("eth", action)),
    ...each("priority,priority 1 priority 2,group 4294967296,ingress ingress").map((given) =>
      create("eth", "drop", given),
    ),
    ...each(
      "flow,flow list,flow list 0 group,flow list 0 group 1 group 2,flow destroy 0,flow destroy 0 rule 1 2,flow flush 0 0",
    ),
    ...each(
      "flow query 0 0,flow isolate 0,flow isolate 0 N,flow create 0 ingress pattern end,flow create 0 pattern end actions end",
    ),
    `${create("eth", "drop")} end`,
  ];
  const verdicts = async (dpdk) => {
    const testpmd = await Testpmd.start({ dpdk, vdevs: ["net_null0"] });
    const bad = [];
    for (const line of lines) if (/Bad arguments|Too many arguments/.test(await testpmd.run(line))) bad.push(line);
    await testpmd.quit();
    return bad;
  };
  expect(await verdicts(false)).toEqual(await verdicts(true));
});

const PLANS = `${ROOT}../shared/data/dts`;

test("every rule of DPDK's plans for the E810 is read, and is made in software unless it names another port", async ({
  skip,
}) => {
  skip(!existsSync(PLANS), "it needs DPDK's test plans");
  const port = await new Ports([nullDriver]).attach("net_null0");
  await port.configure({ pool: Mempool.create("plans", { count: 64 }), rxQueues: 64 });
  const refusals = [];
  for (const plan of ["pf", "vf", "dcf"]) {
    for (const line of readFileSync(`${PLANS}/rules-${plan}.txt`, "utf8").trim().split("\n")) {
      await port.flows.create(line.replace("flow create 0", "")).then(
        () => port.flows.flush(),
        ({ message }) => /represent\w+\): this port does not have it/.test(message) || refusals.push([line, message]),
      );
    }
  }
  await port.close();
  expect(refusals).toEqual([]);
});

test("verbose shows a capture's packets with their marks, on their queues", async () => {
  const [capture, ...outputs] = ["in", "out0", "out1"].map((name) => join(scratchFolder(), name));
  writeCapture(
    capture,
    [53, 54].map((destinationPort) => ipFrame({ destinationPort })),
  );
  const testpmd = await Testpmd.start({
    vdevs: [`net_pcap0,rx_pcap=${capture},tx_pcap=${outputs[0]},tx_pcap=${outputs[1]}`],
    app: QUEUES,
  });
  await testpmd.run(create(DNS, "queue index 1 / mark id 255"), create("udp", "flag"), "set verbose 1", "start");
  await waitFor("both", () => /matched ID=0xff .*Receive queue=0x1\n.*RX_FDIR .*RX_FDIR_ID /.test(testpmd.output));
  expect(testpmd.output).toMatch(/FDIR matched hash=0x0 ID=0x0 {2}- .*Receive queue=0x0\n/);
});

test("with no prompt, rules split a capture into files, to its last frame", async () => {
  const [capture, rules, ...outputs] = ["in", "rules", "out0", "out1"].map((name) => join(scratchFolder(), name));
  const frames = mixedFrames(20_000);
  writeCapture(capture, frames);
  writeFileSync(rules, [create("ipv6 / tcp", "drop"), create("ipv6", "queue index 1")].join("\n"));
  const vdevs = [`net_pcap0,rx_pcap=${capture},${outputs.map((path) => `tx_pcap=${path}`)}`];
  const program = new Program(
    commandLine({ vdevs, lcores: "0,1,2@1", app: [...QUEUES, "--nb-cores=2", `--cmdline-file=${rules}`] }),
  );
  program.child.stdin.end();
  expect(await program.exited).toBe(0);
  const wanted = [frames.filter((_, index) => index % 2 === 0), frames.filter((_, index) => index % 4 === 3)];
  expect(outputs.map((path, queue) => Buffer.concat(readCapture(path)).equals(Buffer.concat(wanted[queue])))).toEqual([
    true,
    true,
  ]);
});

describe("on an interface", () => {
  inPrivateNetworks();

  const MEMIF = ["net_memif0,role=server,socket=flows", "net_memif1,role=client,socket=flows"];
  const CARD = ["--emulate", "18:00.0,model=e810,wire(net_af_packet9,iface=test0)"];

  async function steers(testpmd, send, hits) {
    const mark = testpmd.output.length;
    const arrived = () => /FDIR matched ID=0x5 .*Receive queue=0x1\n/.test(testpmd.output.slice(mark));
    await send();
    await waitFor("the packet", arrived);
    await waitFor("its count", async () => (await testpmd.run("flow query 0 0 count")).includes(`hits: ${hits}\n`));
  }

  async function listening(launch, pattern = "eth / ipv4 src is 198.18.0.1 / udp dst is 53") {
    const testpmd = await Testpmd.start({
      ...launch,
      lcores: "0,1,2@1",
      app: [...QUEUES, "--nb-cores=2", "--forward-mode=rxonly"],
    });
    expect(await testpmd.run("set verbose 1", "start", create(pattern, "queue index 1 / mark id 5 / count"))).toContain(
      "#0 created",
    );
    return testpmd;
  }

  const sender = (name) => {
    const wire = new Wire(name);
    return () => wire.send(ipFrame({ destinationPort: 53 }));
  };

  test.for([
    "net_af_packet0,iface=test0,qpairs=2",
    "net_af_xdp0,iface=test0,queue_count=2",
    "net_pcap0,rx_iface=test0,rx_iface=other0",
    "net_tap0,iface=tap1",
  ])("%s steers to a queue of another lcore", async (device) => {
    veth("test", "numrxqueues 2 numtxqueues 2");
    veth("other");
    await steers(await listening({ vdevs: [device] }), sender(device.includes("tap") ? "tap1" : "test1"), 1);
  });

  test("so does memif", async () => {
    const testpmd = await listening({ vdevs: MEMIF }, "eth / ipv4 / udp");
    await waitFor("the link", async () => /Link status: up/.test(await testpmd.run("show port info 0")));
    await steers(testpmd, () => testpmd.run("stop", "set burst 1", "start tx_first"), 2);
  });

  test("a fail-safe port gives its rules to a card that comes back", async () => {
    veth("test");
    veth("other");
    const vdevs = ["net_failsafe0,hotplug_poll=20,dev(18:00.0),dev(net_af_packet0,iface=other0,qpairs=2)"];
    const testpmd = await listening({ eal: [...CARD, "-b", "18:00.0"], vdevs });
    const cardIs = (state) =>
      waitFor(state, async () => (await testpmd.run("show failsafe 0")).includes(`(18:00.0)\n  State: ${state}`));
    await cardIs("active");
    await steers(testpmd, sender("test1"), 1);
    await testpmd.run("pci unplug 18:00.0");
    await cardIs("absent");
    await steers(testpmd, sender("other1"), 2);
    await testpmd.run("pci plug 18:00.0");
    await cardIs("active");
    await steers(testpmd, sender("test1"), 3);
    expect(await testpmd.quit()).toBe(0);
  });
});
