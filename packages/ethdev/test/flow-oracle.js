// Flow rules as docs/flow-rules.md describes them, with no thought for speed, and frames to try them on.

import { parseFlowValue } from "@burstline/ethdev/internal";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";
import fc from "fast-check";

const WINDOW = 512;
const ETHER_TYPES = {
  vlan: 0x8100,
  qinq: 0x88a8,
  pppoes: 0x8864,
  pppoed: 0x8863,
  arp_eth_ipv4: 0x0806,
  ipv4: 0x0800,
  ipv6: 0x86dd,
  eth: 0x6558,
};
const PROTOCOLS = {
  icmp: 1,
  ipv4: 4,
  tcp: 6,
  udp: 17,
  ipv6: 41,
  gre: 47,
  nvgre: 47,
  esp: 50,
  ah: 51,
  icmp6: 58,
  l2tpv3oip: 115,
  sctp: 132,
  options: 60,
  fragment: 44,
};
const UDP_PORTS = { vxlan: 4789, geneve: 6081, gtpu: 2152, gtpc: 2123, l2tpv2: 1701, esp: 4500, pfcp: 8805 };
const PPP = { ipv4: 0x21, ipv6: 0x57 };

/** A pattern need not name these to name what follows them. */
export const PASSED_OVER = ["vlan", "pppoe_proto_id", "ipv6_frag_ext", "ah", "gtp_psc"];

const nameOf = (table, value) => Object.keys(table).find((name) => table[name] === value);
const isIp = (type) => type === "ipv4" || type === "ipv6";
const isTunnel = (type) => ["vxlan", "geneve", "gtpu", "gtp_psc", "gre", "nvgre", "l2tpv2", "ppp"].includes(type);

/** After a header of this size, whose second word is an EtherType. */
function carried(bytes, size) {
  const type = nameOf(ETHER_TYPES, bytes.readUInt16BE(2));
  if (size > bytes.length) return undefined;
  return type === "eth" || isIp(type) ? [type, bytes.subarray(size)] : [];
}

function afterIpv6(bytes, note) {
  let rest = bytes.subarray(40, bytes.readUInt16BE(4) ? 40 + bytes.readUInt16BE(4) : undefined);
  let protocol = bytes[6];
  while ([0, 43, 44, 51, 60].includes(protocol)) {
    const size = protocol === 44 ? 8 : protocol === 51 ? 4 * (rest[1] + 2) : 8 * (rest[1] + 1);
    if (!(size <= rest.length)) return [];
    if (protocol === 44) note("ipv6_frag_ext", rest);
    if (protocol === 51 && size >= 12) note("ah", rest);
    if (protocol === 44 && rest.readUInt16BE(2) >= 8) return [];
    [protocol, rest] = [rest[0], rest.subarray(size)];
  }
  return protocol === 1 ? [] : [nameOf(PROTOCOLS, protocol), rest];
}

function afterGtp(bytes, note) {
  let at = bytes[0] & 7 ? 12 : 8;
  for (; bytes[0] & 4 && bytes[at - 1]; at += 4 * bytes[at]) {
    if (!bytes[at]) return [];
    if (bytes[at - 1] === 0x85 && at + 4 <= bytes.length) note("gtp_psc", bytes.subarray(at));
  }
  return bytes[1] === 0xff ? [`ipv${bytes[at] >> 4}`, bytes.subarray(at)] : [];
}

/** Puts zeros in the place of the words that a header leaves out. */
function widened(bytes, present) {
  const insert = (full, word) => Buffer.concat([full.subarray(0, 2 * word), Buffer.alloc(2), full.subarray(2 * word)]);
  return present.reduce((full, isThere, word) => (isThere ? full : insert(full, word)), bytes);
}

/** Headers of several forms, in the one that their items have. */
const IN_FULL = {
  pfcp: (bytes) => (bytes[0] & 1 ? bytes : widened(bytes, [1, 1, 0, 0, 0, 0, 1, 1])),
  l2tpv2: (bytes) => widened(bytes, [1, bytes[0] & 0x40, 1, 1, bytes[0] & 8, bytes[0] & 8, bytes[0] & 2]),
  ppp(bytes) {
    const full = widened(bytes, [bytes[0] === 0xff && bytes[1] === 3]);
    return full[2] & 1 ? Buffer.concat([full.subarray(0, 2), Buffer.alloc(1), full.subarray(2)]) : full;
  },
};

const afterEthernet = (bytes, at) => {
  const type = nameOf(ETHER_TYPES, bytes.readUInt16BE(at - 2));
  return type === "eth" ? [] : [type === "qinq" ? "vlan" : type, bytes.subarray(at)];
};

/** Given a header that is long enough: what follows it, or undefined if it is not what it should be. */
const NEXT = {
  eth: (bytes) => afterEthernet(bytes, 14),
  vlan: (bytes) => afterEthernet(bytes, 4),
  pppoes: (bytes) => ["pppoe_proto_id", bytes.subarray(6)],
  pppoe_proto_id: (bytes) => [nameOf(PPP, bytes.readUInt16BE(0)), bytes.subarray(2)],
  arp_eth_ipv4: (bytes) => (bytes.toString("hex", 0, 6) === "000108000604" ? [] : undefined),
  ipv4(bytes) {
    const size = 4 * (bytes[0] & 15);
    if (bytes[0] >> 4 !== 4 || size < 20 || size > bytes.length) return undefined;
    if (bytes.readUInt16BE(6) & 0x1fff || bytes[9] === 58) return [];
    return [nameOf(PROTOCOLS, bytes[9]), bytes.subarray(size, bytes.readUInt16BE(2) || undefined)];
  },
  ipv6: (bytes, note) => (bytes[0] >> 4 === 6 ? afterIpv6(bytes, note) : undefined),
  udp(bytes) {
    const type = nameOf(UDP_PORTS, bytes.readUInt16BE(2));
    return type === "esp" && bytes.toString("hex", 8, 12) === "00000000" ? [] : [type, bytes.subarray(8)];
  },
  vxlan: (bytes) => ["eth", bytes.subarray(8)],
  gre: (bytes) => carried(bytes, 4 + 4 * [0x80, 0x20, 0x10].filter((bit) => bytes[0] & bit).length),
  geneve: (bytes) => carried(bytes, 8 + 4 * (bytes[0] & 63)),
  gtpu: afterGtp,
  l2tpv2(bytes) {
    if ((bytes[1] & 15) !== 2) return undefined;
    return bytes[0] & 0x80 ? [] : ["ppp", bytes.subarray(14 + bytes.readUInt16BE(12))];
  },
  ppp: (bytes) => [nameOf(PPP, bytes.readUInt16BE(2)), bytes.subarray(4)],
};

/** Each header, down to those in the second tunnel, with the number of tunnels that it is in. */
export function headersOf(frame) {
  const headers = [];
  let [type, bytes, depth] = ["eth", frame.subarray(0, WINDOW), 0];
  while (type in FLOW_ITEMS) {
    bytes = IN_FULL[type]?.(bytes) ?? bytes;
    const before = headers.findLast((header) => !PASSED_OVER.includes(header.type))?.type;
    if ((isTunnel(before) && !isTunnel(type)) || (isIp(type) && isIp(before))) depth++;
    if (bytes.length < FLOW_ITEMS[type].length || depth + isTunnel(type) > 2) break;
    const extensions = [];
    const note = (name, from) => extensions.push({ type: name, bytes: from, depth });
    const next = NEXT[type] ? NEXT[type](bytes, note) : [];
    if (!next) break;
    const isNvgre = type === "gre" && bytes.readUInt32BE(0) === 0x20006558;
    headers.push({ type: isNvgre ? "nvgre" : type, bytes, depth }, ...extensions);
    [type, bytes] = next;
  }
  return headers;
}

export function fieldOf({ type, bytes }, name) {
  const { length, fields } = FLOW_ITEMS[type];
  const { offset, bits } = fields[name];
  const whole = BigInt(`0x${bytes.toString("hex", 0, length)}`);
  return BigInt.asUintN(bits, whole >> BigInt(8 * length - offset - bits));
}

function agrees({ type, spec = {}, mask = {}, last = {} }, header) {
  return Object.keys(spec).every((name) => {
    const read = (value) => parseFlowValue(FLOW_ITEMS[type].fields[name], value);
    const bits = name in mask ? read(mask[name]) : -1n;
    const value = fieldOf({ ...header, type }, name) & bits;
    return value >= (read(spec[name]) & bits) && value <= (read(last[name] ?? spec[name]) & bits);
  });
}

const isA = (header, type) => header?.type === type || (header?.type === "nvgre" && type === "gre");

function matches(pattern, headers) {
  let at = headers.findIndex((header) => isA(header, pattern[0]?.type) && header.depth === 0);
  return pattern.every((item, index) => {
    const optional = [...PASSED_OVER, ...(isTunnel(pattern[index - 1]?.type) ? ["eth", "pppoes"] : [])];
    while (!isA(headers[at], item.type) && optional.includes(headers[at]?.type)) at++;
    return isA(headers[at], item.type) && agrees(item, headers[at++]);
  });
}

/** `rules` are in the order of their making. */
export function judge(rules, frame) {
  const headers = headersOf(frame);
  const verdict = { fate: undefined, mark: undefined, flagged: false, hits: [] };
  for (const rule of rules.toSorted((a, b) => a.priority - b.priority)) {
    if (verdict.fate || !matches(rule.pattern, headers)) continue;
    verdict.hits.push(rule);
    for (const action of rule.actions) {
      if (action.type === "mark") verdict.mark ??= action.id;
      if (action.type === "mark" || action.type === "flag") verdict.flagged = true;
      if (action.type === "drop" || action.type === "queue") verdict.fate = action;
    }
  }
  return verdict;
}

/** Each writes the fields that hold a frame together, into a header of arbitrary bytes. */
const BUILD = {
  eth: (header, next) => header.writeUInt16BE(ETHER_TYPES[next] ?? 0x88b5, 12),
  vlan: (header, next) => header.writeUInt16BE(ETHER_TYPES[next] ?? 0x88b5, 2),
  qinq: (header, next) => BUILD.vlan(header, next),
  pppoes: (header, next) => header.writeUInt16BE(next === "ipv4" ? 0x21 : 0x57, 6),
  ipv4(header, next, size) {
    header.writeUInt32BE(((0x40 + header.length / 4) * 0x100 + header[1]) * 0x10000 + header.length + size);
    header.writeUInt16BE([0, 0, 0, 0, 0x4000, 0x4000, 0x2000, 0x0001][(header[4] + header[5] + header[8]) % 8], 6);
    header[9] = PROTOCOLS[next] ?? 253;
  },
  ipv6(header, next, size) {
    header[0] = 0x60 | (header[0] & 15);
    header.writeUInt16BE(size, 4);
    header[6] = PROTOCOLS[next] ?? 253;
  },
  options: (header, next) => header.set([PROTOCOLS[next] ?? 253, header.length / 8 - 1]),
  fragment: (header, next) => header.set([PROTOCOLS[next] ?? 253, 0, 0, header[3] === 0xff ? 8 : 1]),
  ah: (header, next) => header.set([PROTOCOLS[next] ?? 253, header.length / 4 - 2]),
  arp_eth_ipv4: (header) => header.set([0, 1, 8, 0, 6, 4]),
  gre: (header, next) => header.writeUInt32BE({ 4: 0, 8: 0x80, 16: 0xb0 }[header.length] * 2 ** 24 + ETHER_TYPES[next]),
  l2tpv2(header, next) {
    header.set([{ 6: 0, 8: 0x40, 10: 0x02, 12: next ? 0x48 : 0xc8 }[header.length], 2]);
    if (header.length === 10) header.writeUInt16BE(2, 6);
  },
  ppp: (header, next) => header.set([0xff, 3, 0, PPP[next] ?? 0x23].slice(-header.length)),
  udp: (header, next) => next && header.writeUInt16BE(UDP_PORTS[next], 2),
  nvgre: (header) => header.writeUInt32BE(0x20006558),
  geneve: (header, next) => header.writeUInt32BE((header.length / 4 - 2) * 2 ** 24 + (ETHER_TYPES[next] ?? 0)),
  gtpu(header) {
    header.set([{ 8: 0x30, 12: 0x32, 16: 0x34 }[header.length], 0xff]);
    if (header.length === 16) header.set([0x85, 1, header[13], header[14], 0], 11);
  },
};
const SIZES = {
  qinq: [4],
  pppoes: [8],
  ipv4: [20, 20, 20, 28],
  options: [8, 16, 440],
  fragment: [8],
  geneve: [8, 16],
  gtpu: [8, 12, 16],
  ah: [12, 24],
  gre: [4, 8, 16],
  l2tpv2: [6, 8, 10, 12],
  ppp: [4, 4, 2, 1],
};

const oneOf = (...lists) => fc.constantFrom(...lists.map((list) => list.split(" ").filter(Boolean)));
const joined = (...parts) => fc.tuple(...parts).map((lists) => lists.flat());
const link = oneOf(
  "eth",
  "eth",
  "eth",
  "eth vlan",
  "eth qinq vlan",
  "eth vlan vlan vlan",
  "eth pppoes",
  "eth vlan pppoes",
);
const network = oneOf("ipv4", "ipv4", "ipv4", "ipv6", "ipv6", "ipv6 options", "ipv6 options fragment", "ipv6 ah");
const transport = oneOf("tcp", "udp", "udp", "sctp", "icmp", "", "udp vxlan eth");
const rare = oneOf(
  "esp",
  "udp esp",
  "ah",
  "icmp6",
  "l2tpv3oip",
  "udp gtpc",
  "udp pfcp",
  "udp l2tpv2",
  "udp l2tpv2 ppp",
);
const tunnel = fc.oneof(
  joined(oneOf("udp vxlan", "udp geneve", "nvgre", "gre"), link),
  oneOf("udp geneve", "udp gtpu", "udp gtpu", "gre", "udp l2tpv2 ppp", ""),
);
const packet = joined(network, fc.oneof(transport, rare));
const layers = fc.oneof(
  joined(link, packet),
  joined(link, network, tunnel, packet),
  joined(link, network, tunnel, network, tunnel, packet),
  fc.oneof(link, joined(oneOf("eth", "eth vlan"), oneOf("pppoed", "arp_eth_ipv4"))),
);

/** Few values, so that different frames often agree in a field. */
const fewBytes = (size) => fc.array(fc.constantFrom(0, 0, 1, 0x80, 0xff), { minLength: size, maxLength: size });

export const soundFrames = layers.chain((types) =>
  fc
    .tuple(...types.map((type) => fc.constantFrom(...(SIZES[type] ?? [FLOW_ITEMS[type].length])).chain(fewBytes)))
    .map((headers) =>
      headers.reduceRight((rest, bytes, index) => {
        const header = Buffer.from(bytes);
        BUILD[types[index]]?.(header, types[index + 1], rest.length);
        return Buffer.concat([header, rest]);
      }, Buffer.from("payload")),
    ),
);
