// Flow rules as docs/flow-rules.md describes them, with no thought for speed, and frames to try them on.

import { parseFlowValue } from "@burstline/ethdev/internal";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";
import fc from "fast-check";

const WINDOW = 512;
const ETHER_TYPES = { vlan: 0x8100, qinq: 0x88a8, pppoes: 0x8864, ipv4: 0x0800, ipv6: 0x86dd, eth: 0x6558 };
const PROTOCOLS = { icmp: 1, ipv4: 4, tcp: 6, udp: 17, ipv6: 41, nvgre: 47, sctp: 132, options: 60, fragment: 44 };
const UDP_PORTS = { vxlan: 4789, geneve: 6081, gtpu: 2152 };

const nameOf = (table, value) => Object.keys(table).find((name) => table[name] === value);
const isIp = (type) => type === "ipv4" || type === "ipv6";
const isTunnel = (type) => type in UDP_PORTS || type === "nvgre";

function afterIpv6(bytes) {
  let rest = bytes.subarray(40, bytes.readUInt16BE(4) ? 40 + bytes.readUInt16BE(4) : undefined);
  let protocol = bytes[6];
  while ([0, 43, 44, 51, 60].includes(protocol) && rest.length >= 8) {
    if (protocol === 44 && rest.readUInt16BE(2) >= 8) return [];
    const size = protocol === 44 ? 8 : protocol === 51 ? 4 * (rest[1] + 2) : 8 * (rest[1] + 1);
    [protocol, rest] = [rest[0], rest.subarray(size)];
  }
  return protocol === 1 ? [] : [nameOf(PROTOCOLS, protocol), rest];
}

function afterGtp(bytes) {
  let at = bytes[0] & 7 ? 12 : 8;
  for (; bytes[0] & 4 && bytes[at - 1]; at += 4 * bytes[at]) if (!bytes[at]) return [];
  return bytes[1] === 0xff ? [`ipv${bytes[at] >> 4}`, bytes.subarray(at)] : [];
}

const afterEthernet = (bytes, at) => {
  const type = nameOf(ETHER_TYPES, bytes.readUInt16BE(at - 2));
  return type === "eth" ? [] : [type === "qinq" ? "vlan" : type, bytes.subarray(at)];
};

/** Given a header that is long enough: what follows it, or undefined if it is not what it should be. */
const NEXT = {
  eth: (bytes) => afterEthernet(bytes, 14),
  vlan: (bytes) => afterEthernet(bytes, 4),
  pppoes: (bytes) => (bytes[6] === 0 ? [{ 33: "ipv4", 87: "ipv6" }[bytes[7]], bytes.subarray(8)] : []),
  ipv4(bytes) {
    const size = 4 * (bytes[0] & 15);
    if (bytes[0] >> 4 !== 4 || size < 20 || size > bytes.length) return undefined;
    if (bytes.readUInt16BE(6) & 0x1fff) return [];
    return [nameOf(PROTOCOLS, bytes[9]), bytes.subarray(size, bytes.readUInt16BE(2) || undefined)];
  },
  ipv6: (bytes) => (bytes[0] >> 4 === 6 ? afterIpv6(bytes) : undefined),
  udp: (bytes) => [nameOf(UDP_PORTS, bytes.readUInt16BE(2)), bytes.subarray(8)],
  tcp: () => [],
  sctp: () => [],
  icmp: () => [],
  vxlan: (bytes) => ["eth", bytes.subarray(8)],
  nvgre: (bytes) => (bytes.readUInt32BE(0) === 0x20006558 ? ["eth", bytes.subarray(8)] : undefined),
  geneve(bytes) {
    const type = nameOf(ETHER_TYPES, bytes.readUInt16BE(2));
    return type === "eth" || isIp(type) ? [type, bytes.subarray(8 + 4 * (bytes[0] & 63))] : [];
  },
  gtpu: afterGtp,
};

/** Each header, down to those in the first tunnel. */
export function headersOf(frame) {
  const headers = [];
  let [type, bytes, inner] = ["eth", frame.subarray(0, WINDOW), false];
  while (NEXT[type] && bytes.length >= FLOW_ITEMS[type].length) {
    const enters = isTunnel(type) || (isIp(type) && isIp(headers.at(-1)?.type));
    const next = enters && inner ? undefined : NEXT[type](bytes);
    if (!next) break;
    inner ||= enters;
    headers.push({ type, bytes, inner: inner && !isTunnel(type) });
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
    const value = fieldOf(header, name) & bits;
    return value >= (read(spec[name]) & bits) && value <= (read(last[name] ?? spec[name]) & bits);
  });
}

function matches(pattern, headers) {
  let at = headers.findIndex(({ type, inner }) => type === pattern[0]?.type && !inner);
  return pattern.every((item, index) => {
    const optional = index > 0 && isTunnel(pattern[index - 1].type) ? ["eth", "vlan", "pppoes"] : ["vlan"];
    while (headers[at]?.type !== item.type && optional.includes(headers[at]?.type)) at++;
    return headers[at]?.type === item.type && agrees(item, headers[at++]);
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
  udp: (header, next) => next && header.writeUInt16BE(UDP_PORTS[next], 2),
  nvgre: (header) => header.writeUInt32BE(0x20006558),
  geneve: (header, next) => header.writeUInt32BE((header.length / 4 - 2) * 2 ** 24 + (ETHER_TYPES[next] ?? 0)),
  gtpu(header) {
    header.set([{ 8: 0x30, 12: 0x32, 16: 0x34 }[header.length], 0xff]);
    if (header.length === 16) header.set([0x85, 1, 0, 0, 0], 11);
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
const network = oneOf("ipv4", "ipv4", "ipv4", "ipv6", "ipv6", "ipv6 options", "ipv6 options fragment");
const transport = oneOf("tcp", "udp", "udp", "sctp", "icmp", "", "udp vxlan eth");
const tunnel = fc.oneof(joined(oneOf("udp vxlan", "udp geneve", "nvgre"), link), oneOf("udp geneve", "udp gtpu", ""));
const layers = fc.oneof(joined(link, network, transport), joined(link, network, tunnel, network, transport), link);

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
