// Rules for a VF, with frames that show each at work. DPDK's iavf gets the same ones under nicsim.
import { ethernetFrame, hexBytes, ipFrame, tunnelled } from "@burstline/harness";

export const VF_MAC = "02:00:00:00:0F:00";
const PF_MAC = "02:00:00:00:aa:01";
const OTHER = "198.19.0.1";
const V6 = "2001:db8::c612";

const udp = (options) => ipFrame({ mac: VF_MAC, ...options });
const tcp = (options) => udp({ protocol: 6, ...options });
const v6 = { version: 6 };
const other = { source: OTHER };
const after = (header, frame) => Buffer.concat([hexBytes(header), frame ? frame.subarray(14) : Buffer.alloc(24)]);
const overIp = (protocol, header, options) => udp({ protocol, payload: after(header), ...options });
const overUdp = (destinationPort, header, inner, options) =>
  udp({ destinationPort, payload: after(header, inner), ...options });

const gtpu = (teid, inner, outer) => tunnelled.gtpu(teid, inner, { mac: VF_MAC, ...outer });
const psc = (link, qfi, inner = udp()) => overUdp(2152, `34ff0040 00000007 00000085 01${link}0${qfi}00`, inner);
const gre = (inner, outer) =>
  udp({ protocol: 47, payload: after(`0000 ${inner.toString("hex", 12, 14)}`, inner), ...outer });
const l2tp = (header, inner, outer) => overUdp(1701, header, inner, outer);
const ppp = (inner) => l2tp(`0002 0001 0001 ff03 ${inner[14] >> 4 === 4 ? "0021" : "0057"}`, inner);
const fragment = (offset, options) => udp(options).fill(hexBytes(offset), 20, 22);
const fragment6 = (offset, id = "00000001") => overIp(44, `1100 ${offset} ${id}`, v6);
const sctp = (ports, options) => overIp(132, `${ports} 00000001 00000000`, options);
const fromMac = (frame) => Buffer.from(frame).fill(0x52, 11, 12);
const raw = (frame, start, end) => {
  const [spec, mask] = [frame, Buffer.alloc(frame.length).fill(0xff, start, end)].map((each) => each.toString("hex"));
  return `raw pattern spec ${spec} pattern mask ${mask}`;
};
const empty = { payload: Buffer.alloc(0) };

/** A pattern, a frame that fits it, and frames that nearly do. */
export const FILTERS = [
  ["eth type is 0x8863", ...[0x8863, 0x8864].map((type) => ethernetFrame(type, Buffer.alloc(50), { mac: VF_MAC }))],
  [`eth / ipv4 src is ${OTHER} ttl is 9`, tcp({ ...other, ttl: 9 }), tcp(other), tcp({ ttl: 9 })],
  ["eth / ipv4 / tcp", tcp(), udp(), tcp(v6)],
  [
    `eth / ipv6 dst is ${V6}:2 / udp dst is 23`,
    udp({ ...v6, destinationPort: 23 }),
    udp(v6),
    udp({ destinationPort: 23 }),
  ],
  ["eth / ipv4 / sctp src is 22", sctp("0016 0017"), sctp("0017 0016"), udp({ sourcePort: 22 })],
  ["eth / ipv4 fragment_offset spec 0x2000 fragment_offset mask 0x2000", fragment("0006"), udp()],
  ["eth / ipv6 / ipv6_frag_ext frag_data spec 1 frag_data mask 1", fragment6("0001"), udp(v6), fragment("2000")],
  ["eth / ipv4 / udp / gtpu teid is 7", gtpu(7, udp()), gtpu(8, udp()), gtpu(7, udp(), v6)],
  ["eth / ipv4 / udp / gtpu teid is 7 / gtp_psc qfi is 0x34", psc(1, 34), psc(1, 35), gtpu(7, udp())],
  [
    `eth / ipv4 / udp / gtpu / ipv4 src is ${OTHER}`,
    gtpu(1, tcp(other)),
    gtpu(1, tcp(), other),
    psc(0, 34, tcp(other)),
  ],
  ["eth / ipv4 / udp / gtpu / gtp_psc / ipv4 / tcp", psc(0, 34, tcp()), psc(0, 34), gtpu(1, tcp())],
  [`eth / ipv4 / gre / ipv6 src is ${V6}:1 / tcp dst is 2000`, gre(tcp(v6)), gre(udp(v6)), gre(tcp(v6), v6), tcp(v6)],
  [
    `eth / ipv4 / gre / ipv4 / udp / gtpu / gtp_psc pdu_t is 1 / ipv4 src is ${OTHER} / udp dst is 2000`,
    gre(psc(1, 34, udp(other))),
    gre(psc(0, 34, udp(other))),
    gre(psc(1, 34)),
    psc(1, 34, udp(other)),
  ],
  ["eth / ipv4 / esp spi is 7", overIp(50, "00000007"), overIp(50, "00000008"), overUdp(4500, "00000007")],
  ["eth / ipv4 / udp / esp spi is 7", overUdp(4500, "00000007"), overUdp(4500, "00000008"), overIp(50, "00000007")],
  ["eth / ipv6 / ah spi is 7", overIp(51, "3b010000 00000007", v6), overIp(51, "3b010000 00000008", v6)],
  ["eth / ipv4 / l2tpv3oip session_id is 7", overIp(115, "00000007"), overIp(115, "00000008")],
  ["eth / ipv4 / udp / pfcp s_field is 1", overUdp(8805, "21"), overUdp(8805, "20"), udp()],
  [
    "eth / ipv4 / udp / l2tpv2 type control session_id is 0x1111",
    l2tp("c802 000c 0001 1111"),
    l2tp("c802 000c 1111 0001"),
    l2tp("4002 000c 0001 1111"),
  ],
  ["eth / ipv4 / udp / l2tpv2 type data session_id is 0x1111", l2tp("0002 0001 1111"), l2tp("0002 1111 0001")],
  [`eth / ipv4 / udp / l2tpv2 / ppp / ipv4 src is ${OTHER} / tcp`, ppp(tcp(other)), ppp(tcp()), ppp(udp(other))],
  [raw(udp(empty), 26, 38), udp({ tags: [[0x8100, 0]] }), udp(other), tcp()],
  [raw(gtpu(1, udp(empty)), 62, 66), gtpu(2, udp()), gtpu(1, udp(other)), gtpu(1, tcp())],
];

const swapped = { source: "198.18.0.2", destination: "198.18.0.1", sourcePort: 2000, destinationPort: 1000 };
const elsewhere = { destination: OTHER, sourcePort: 5, destinationPort: 6 };

/** A pattern, its rss action, a frame, one that is to hash alike, and one that is not. */
export const HASHES = [
  ["eth / ipv4", "types ipv4 l3-src-only end", udp(), tcp(elsewhere), udp(other)],
  ["eth / ipv4 / udp", "types ipv4-udp end", udp(), udp({ ttl: 9 }), udp({ sourcePort: 5 })],
  ["eth / ipv4 / tcp", "types ipv4-tcp l4-dst-only end", tcp(), tcp({ ...other, sourcePort: 5 }), tcp(elsewhere)],
  [
    "eth / ipv6 / tcp",
    "func symmetric_toeplitz types ipv6-tcp end",
    tcp(v6),
    tcp({ ...v6, ...swapped }),
    tcp({ ...v6, ...other }),
  ],
  ["eth / ipv4 / udp", "types eth l2-src-only end", udp(), udp(elsewhere), fromMac(udp())],
  [
    "eth / vlan / ipv4",
    "types c-vlan end",
    ...[[0], [0, other], [0x2000]].map(([tci, more]) => udp({ tags: [[0x8100, tci]], ...more })),
  ],
  ["eth / ipv6", "types ipv6 l3-pre64 l3-src-only end", udp(v6), udp({ ...v6, ...other }), udp(v6).fill(1, 29, 30)],
  ["eth / ipv4", "types ipv4-frag end", fragment("2000"), fragment("0006"), fragment("2000", { id: 8 })],
  [
    "eth / ipv6 / ipv6_frag_ext",
    "types ipv6-frag end",
    fragment6("0001"),
    fragment6("0030"),
    fragment6("0001", "00000002"),
  ],
  ["eth / ipv4 / udp", "types ipv4-chksum end", udp(), udp({ sourcePort: 5 }), udp({ ttl: 9 })],
  ["eth / ipv4 / tcp", "types l4-chksum end", tcp(), tcp({ ttl: 9 }), tcp({ sequence: 9 })],
  ["eth / ipv4 / udp / gtpu", "types ipv4 l3-src-only end", gtpu(1, udp()), gtpu(2, udp(other)), gtpu(1, udp(), other)],
  ["eth / ipv4 / udp / gtpu / ipv4", "types gtpu end", gtpu(1, udp()), gtpu(1, tcp(other)), gtpu(2, udp())],
  [
    "eth / ipv4 / udp / gtpu / gtp_psc pdu_t is 1 / ipv4 / tcp",
    "types ipv4-tcp l3-src-only l4-src-only end",
    ...[{}, { destination: OTHER }, { sourcePort: 5 }].map((options) => psc(1, 34, tcp(options))),
  ],
  [
    "eth / ipv4 / gre / ipv4 / tcp",
    "types ipv4-tcp l3-dst-only end",
    gre(tcp()),
    gre(tcp(other), other),
    gre(tcp(elsewhere)),
  ],
  [
    "eth / ipv4 / gre / ipv4 / udp / gtpu / ipv4 / udp",
    "func symmetric_toeplitz types ipv4-udp end",
    ...[{}, swapped, other].map((options) => gre(gtpu(1, udp(options)))),
  ],
  [
    "eth / ipv4 / udp / gtpc",
    "types ipv4 l3-dst-only end",
    ...[{}, other, { destination: OTHER }].map((each) => overUdp(2123, "32", undefined, each)),
  ],
  [
    "eth / ipv4 / udp / esp",
    "types esp end",
    overUdp(4500, "00000007"),
    overUdp(4500, "00000007", udp(), other),
    overUdp(4500, "00000008"),
  ],
  [
    "eth / ipv4 / l2tpv3oip",
    "types l2tpv3 end",
    overIp(115, "00000007"),
    overIp(115, "00000007", other),
    overIp(115, "00000008"),
  ],
  [
    "eth / ipv4 / udp / pfcp",
    "types pfcp end",
    ...["21000000 01", "21010000 01", "21000000 02"].map((each) => overUdp(8805, each)),
  ],
  [
    "eth / ipv4 / udp / l2tpv2 type data_l",
    "types l2tpv2 end",
    ...["0001 1111", "0002 1111", "0001 2222"].map((ids) => l2tp(`4002 000c ${ids}`)),
  ],
  [
    "eth / ipv4 / udp / l2tpv2 / ppp / ipv6 / udp",
    "types ipv6-udp l4-src-only end",
    ...[{}, other, elsewhere].map((each) => ppp(udp({ ...v6, ...each }))),
  ],
  [raw(udp(empty), 26, 30), "", udp(), udp(elsewhere), udp(other)],
];

const toPf = (options) => udp({ mac: PF_MAC, ...options });

/** A pattern, a frame for the PF that it takes, and frames that it leaves. */
export const SUBSCRIPTIONS = [
  [
    "eth / ipv4 / udp dst spec 0x0501 dst mask 0x00ff",
    toPf({ destinationPort: 0x0601 }),
    toPf({ destinationPort: 0x0502 }),
    toPf({ destinationPort: 0x0501, protocol: 6 }),
    toPf({ destinationPort: 0x0501, mac: "02:00:00:00:77:77" }),
  ],
  [`eth / ipv6 dst is ${V6}:2`, toPf(v6), toPf({ ...v6, destination: OTHER })],
  ["eth / vlan tci is 7 / ipv4", ...[7, 8].map((id) => toPf({ tags: [[0x8100, id]] }))],
];

/** The VF gets it whatever its rules are. */
export const LAST = ethernetFrame(0x88b5, Buffer.alloc(50), { mac: VF_MAC });
