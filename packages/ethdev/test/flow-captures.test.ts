// tshark says what is in each frame, and a rule for each value has to find the same frames.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  ethernetFrame,
  hexBytes,
  ipFrame,
  isInstalled,
  ROOT,
  readCapture,
  scratchFolder,
  writeCapture,
} from "@burstline/harness";
import { expect, onTestFinished, test } from "vitest";
import { ringPort, through } from "./flow-rig.js";

const CAPTURES = `${ROOT}../shared/data/captures`;
const PUBLIC = ["pcpp-gtp", "pcpp-GrePackets", "tcpdump-pppoes", "tcpdump-various_gre", "tcpdump-pptp"];

/** tshark's field, the pattern that a value completes, and what the frame's protocols and UDP destination port must be. */
const FIELDS = [
  ["gtp.teid", "udp / gtpu teid", /udp:gtp/, 2152],
  ["gtp.teid", "udp / gtpc teid", /udp:gtp/, 2123],
  ["gtp.ext_hdr.pdu_ses_con.qos_flow_id", "gtpu / gtp_psc qfi"],
  ["gtp.ext_hdr.pdu_ses_con.pdu_type", "gtpu / gtp_psc pdu_t"],
  ["tcp.srcport", "gtpu / ipv4 / tcp src", /gtp:ip:tcp/],
  ["ipv6.dst", "gtpu / ipv6 dst", /:ip:udp:gtp:ipv6/, 2152],
  ["pppoe.session_id", "pppoes seid", /pppoes/],
  ["pppoe.session_id", "pppoed seid", /pppoed/],
  ["ppp.protocol", "pppoes / pppoe_proto_id", /pppoes/],
  ["gre.proto", "gre protocol", /ethertype:ip:gre/],
  ["gre.flags.key", "gre k_bit", /ethertype:ip:gre/],
  ["icmp.seq", "gre / ipv4 / icmp seq", /gre:ip:icmp/],
  ["tcp.dstport", "gre / eth / ipv4 / tcp dst", /gre:eth/],
  ["udp.dstport", "gre / ipv4 / gre / ipv4 / udp dst", /gre:ip:gre:ip/],
  ["esp.spi", "esp spi"],
  ["ah.spi", "ah spi"],
  ["l2tp.sid", "l2tpv3oip session_id"],
  ["l2tp.session", "l2tpv2 session_id"],
  ["l2tp.Nr", "l2tpv2 nr"],
  ["ppp.protocol", "l2tpv2 / ppp proto_id", /l2tp:ppp/],
  ["tcp.srcport", "l2tpv2 / ppp / ipv4 / tcp src", /l2tp:ppp/],
  ["pfcp.s", "pfcp s_field"],
  ["pfcp.seid", "pfcp seid"],
  ["ipv6.fraghdr.ident", "ipv6_frag_ext packet_id"],
  ["icmpv6.type", "icmp6 type"],
  ["arp.dst.proto_ipv4", "arp_eth_ipv4 tpa"],
];

const TCP = ipFrame({ protocol: 6 }).toString("hex", 14);
// tshark takes all that later comes from the source port of L2TP for L2TP, so each has its own.
const udpTo = (port, payload) => ipFrame({ sourcePort: port, destinationPort: port, payload: hexBytes(payload) });
const over = (version, protocol, payload) => ipFrame({ version, protocol, payload: hexBytes(payload) });
const gtp = (rest) => udpTo(2152, `34ff ${hexBytes(rest).length.toString(16).padStart(4, "0")} 00000005 ${rest}`);

/** What the public captures lack. */
const MADE = [
  gtp(`00000000 ${ipFrame({ version: 6 }).toString("hex", 14)}`),
  gtp(`00000085 01000900 ${TCP}`),
  gtp(`00000040 01086885 01103400 ${TCP}`),
  over(4, 50, "00000107 00000001 00000000"),
  udpTo(4500, "00000108 00000001 00000000"),
  udpTo(4500, "00000000 00000108 00000000"),
  over(4, 51, "3b010000 00000109 00000001"),
  over(6, 51, "3b010000 0000010a 00000001"),
  over(4, 115, "0000010b 00000000"),
  udpTo(1701, `0002 0001 0002 ff03 0021 ${TCP}`),
  udpTo(1701, `0a02 0001 0003 0004 0005 0002 eeee 21 ${TCP}`),
  udpTo(1701, "c802 000c 0001 0004 0006 0007"),
  udpTo(1701, "0002 0001 0005 c021 09010008 00000000"),
  udpTo(8805, "2132000c f102030405060708 00000100"),
  udpTo(8805, "20010004 00000100"),
  over(6, 44, "3b000008 0000010c 00000000 00000000"),
  over(6, 58, "80000000 00010001"),
  ethernetFrame(0x0806, hexBytes("0001 0800 0604 0001 02000000bb02 0a000001 000000000000 0a000002")),
  ethernetFrame(0x8863, hexBytes("1165 010d 0000")),
];

function ruleFor(pattern, value, id) {
  const items = pattern.split(" / ").map((item) => item.split(" "));
  const given = /[.:]/.test(value) || value.length > 10 ? value : Number({ True: 1, False: 0 }[value] ?? value);
  const specOf = (type, name = type === "pppoe_proto_id" ? "proto_id" : undefined) => name && { [name]: given };
  return {
    pattern: items.map(([type, name]) => ({ type, spec: specOf(type, name) })),
    actions: [{ type: "mark", id }],
  };
}

test("rules find in each frame what tshark does", async ({ skip }) => {
  skip(!isInstalled("tshark") || !existsSync(CAPTURES), "it needs tshark and the public captures");
  const file = join(scratchFolder(), "all.pcap");
  const read = (name) => {
    // Some are pcapng.
    execFileSync("tshark", ["-nr", `${CAPTURES}/${name}.pcap`, "-Fpcap", "-w", file], { stdio: "pipe" });
    return readCapture(file);
  };
  const frames = [...PUBLIC.flatMap(read), ...MADE];
  writeCapture(file, frames);
  const names = [...new Set(["frame.protocols", "udp.dstport", ...FIELDS.map(([name]) => name)])];
  const options = ["-nr", file, "-Tfields", "-Eoccurrence=f", ...names.flatMap((name) => ["-e", name])];
  const rows = execFileSync("tshark", options, { encoding: "utf8", stdio: "pipe" })
    .split("\n", frames.length)
    .map((line) => Object.fromEntries(line.split("\t").map((value, column) => [names[column], value])));

  const port = await ringPort(1);
  onTestFinished(() => port.close());
  for (const [name, pattern, protocols = /./, udpPort] of FIELDS) {
    const applies = (row) =>
      protocols.test(row["frame.protocols"]) && (!udpPort || row["udp.dstport"] === `${udpPort}`);
    const wanted = rows.map((row) => (applies(row) && row[name]) || undefined);
    const values = [...new Set(wanted.filter(Boolean))];
    for (const [id, value] of values.entries()) await port.flows.create(ruleFor(pattern, value, id));
    expect(values, pattern).not.toEqual([]);
    expect(
      (await through(port, frames)).map(({ mark }) => values[mark]),
      pattern,
    ).toEqual(wanted);
    await port.flows.flush();
  }
});
