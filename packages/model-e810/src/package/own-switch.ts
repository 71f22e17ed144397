// The switch's profiles in the model's own package: which packets have each, and the words that it extracts.

import { KEY_FLAGS, PacketFlag, type PacketKind, Ptype } from "@burstline/ice-registers";
import { Protocol } from "../frame/protocols.ts";
import { groupSection, groupsBy, isInOsPackage, osGroupName } from "./own-tables.ts";
import { NO_PROTOCOL, TCAM_ROWS, VECTOR_WORD_SIZE } from "./profile-tables.ts";
import { BLOCKS, type Section, tableSection } from "./sections.ts";

const NO_OFFSET = 0x1ff;
const DEFAULT_PROFILE = 1;
const FIRST_OTHER_PROFILE = 128;
const { gre: GRE, extension: EXTENSION } = KEY_FLAGS.switch;

/** Intel's drivers know these by number (`ICE_PROFID_*`), each for the packets that have these headers. */
const KNOWN_PROFILES: Readonly<Record<string, number>> = {
  "ipv4 tcp": 4,
  "ipv4 udp": 5,
  "ipv6 tcp": 7,
  "ipv6 udp": 8,
  pppoes: 34,
  "pppoes ipv4 tcp": 35,
  "pppoes ipv4 udp": 36,
  "pppoes ipv4": 37,
  "pppoes ipv6 tcp": 38,
  "pppoes ipv6 udp": 39,
  "pppoes ipv6": 40,
  "ipv4 udp gtpc teid": 41,
  "ipv4 udp gtpc": 42,
  "ipv4 udp gtpu": 43,
  "ipv6 udp gtpc teid": 44,
  "ipv6 udp gtpc": 45,
  "ipv6 udp gtpu": 46,
  // The number before each of these twelve is for packets with the PDU session container.
  "ipv4 udp gtpu ipv4": 48,
  "ipv4 udp gtpu ipv4 udp": 50,
  "ipv4 udp gtpu ipv4 tcp": 52,
  "ipv6 udp gtpu ipv4": 54,
  "ipv6 udp gtpu ipv4 udp": 56,
  "ipv6 udp gtpu ipv4 tcp": 58,
  "ipv4 udp gtpu ipv6": 60,
  "ipv4 udp gtpu ipv6 udp": 62,
  "ipv4 udp gtpu ipv6 tcp": 64,
  "ipv6 udp gtpu ipv6": 66,
  "ipv6 udp gtpu ipv6 udp": 68,
  "ipv6 udp gtpu ipv6 tcp": 70,
  "ipv4 esp": 71,
  "ipv6 esp": 72,
  "ipv4 ah": 73,
  "ipv6 ah": 74,
  "ipv4 udp esp": 75,
  "ipv6 udp esp": 76,
  "ipv4 l2tpv3oip": 77,
  "ipv6 l2tpv3oip": 78,
  "ipv4 udp pfcp node": 79,
  "ipv4 udp pfcp session": 80,
  "ipv6 udp pfcp node": 81,
  "ipv6 udp pfcp session": 82,
};

/** The switch looks no further than L2TPv2's header, or the second IP header of GTP-U in GRE. */
function groupName(kind: PacketKind): string {
  const { type, headers, ips } = kind;
  if (isInOsPackage(kind)) return osGroupName(kind);
  if (type >= Ptype.GRE_GTPU_IP) return `${ips[0]} gre ${ips[1]}`;
  if (type >= Ptype.L2TPV2_IP) return `${ips[0]} l2tpv2`;
  return headers.filter((header) => !["pppoed", "frag", "sctp", "icmp"].includes(header)).join(" ");
}

type Word = readonly [protocol: number, offset: number];
/** Runs of words, by the index of the first. Those from 42 on stay free, for the results of chained recipes. */
type Places = Record<number, readonly Word[]>;

const run = (protocol: number, first: number, count: number): Word[] =>
  Array.from({ length: count }, (_, index) => [protocol, first + 2 * index]);
const ipv4Words = (protocol: number): Word[] => [[protocol, 0], [protocol, 8], ...run(protocol, 12, 4)];
const ipv6Words = (protocol: number): Word[] => [...run(protocol, 0, 2), ...run(protocol, 8, 16)];
const outerIp = (ip: string): Places =>
  ip === "ipv4" ? { 36: ipv4Words(Protocol.IPV4) } : { 24: ipv6Words(Protocol.IPV6) };
const gtpWords = (protocol: number): Places => ({
  15: [...run(protocol, 12, 2), [protocol, 8], ...run(protocol, 20, 2)],
});

const ETHERNET: Places = {
  1: run(Protocol.METADATA, PacketFlag.OFFSET, 3),
  4: [...run(Protocol.MAC, 0, 6), [Protocol.EVLAN, 0], [Protocol.VLAN, 0], [Protocol.ETHER_TYPE, 0]],
};

const HEADER_WORDS: Readonly<Record<string, Places>> = {
  pppoes: { 15: [2, 6].map((offset) => [Protocol.PPPOE, offset]) },
  esp: { 15: run(Protocol.ESP, 0, 2) },
  "udp esp": { 21: run(Protocol.UDP, 10, 1), 17: run(Protocol.UDP, 8, 1) },
  ah: { 15: run(Protocol.AH, 4, 2) },
  l2tpv3oip: { 15: run(Protocol.L2TPV3, 0, 2) },
  "udp pfcp": { 15: [...run(Protocol.UDP, 12, 2), [Protocol.UDP, 8]], 22: run(Protocol.UDP, 16, 2) },
  "udp gtpc": gtpWords(Protocol.UDP),
  "udp gtpu": gtpWords(Protocol.UDP),
};

function transportWords({ type, ips, transport }: PacketKind): Places {
  if (transport === "tcp" || transport === "udp")
    return { 13: run(transport === "tcp" ? Protocol.TCP : Protocol.UDP, 0, 2) };
  if (type >= Ptype.ESP || transport === undefined || transport === "frag") return {};
  if (transport === "sctp") return { 13: run(Protocol.SCTP, 0, 2) };
  return { 13: run(ips.at(-1) === "ipv4" ? Protocol.ICMP : Protocol.ICMPV6, 0, 1) };
}

/** As in Intel's package, an inner IPv6 header pushes out the outer one, and so does any inner header an IPv6 one. */
function tunnelWords([outer, inner]: readonly string[], gre: boolean): Places {
  const key = gre ? run(Protocol.GRE, 4, 2) : run(Protocol.TUNNEL_UDP, 12, 2);
  const bridged = { 15: [...key, ...run(Protocol.INNER_MAC, 0, 6), [Protocol.INNER_ETHER_TYPE, 0] as const] };
  if (inner === "ipv6") return { ...bridged, 24: ipv6Words(Protocol.INNER_IPV6) };
  return { ...bridged, 30: ipv4Words(Protocol.INNER_IPV4), ...(outer === "ipv4" && outerIp(outer)) };
}

/** With no inner Ethernet header there is room for both IP headers, unless both are IPv6. */
function gtpuWords([outer, inner]: readonly string[]): Places {
  const gtp = gtpWords(Protocol.TUNNEL_UDP);
  if (inner === "ipv6") return { ...gtp, 20: run(Protocol.INNER_IPV6, 8, 16), ...(outer === "ipv4" && outerIp(outer)) };
  const carried: Places =
    outer === "ipv4" ? { 30: ipv4Words(Protocol.INNER_IPV4) } : { 20: run(Protocol.INNER_IPV4, 12, 4) };
  return { ...gtp, ...carried, ...outerIp(outer) };
}

function placesOf(kind: PacketKind, gre: boolean): Places {
  const { type, headers, ips } = kind;
  if (type >= Ptype.GRE_GTPU_IP) return tunnelWords(ips, true);
  if (type >= Ptype.L2TPV2_IP) return outerIp(ips[0]);
  if (ips.length > 1)
    return { ...transportWords(kind), ...(isInOsPackage(kind) ? tunnelWords(ips, gre) : gtpuWords(ips)) };
  const own = HEADER_WORDS[headers[0]] ?? HEADER_WORDS[headers.slice(1, 3).join(" ")];
  return { ...transportWords(kind), ...own, ...(ips[0] && outerIp(ips[0])) };
}

function vectorOf(places: Places): Uint8Array {
  const vector = Buffer.alloc(BLOCKS.switch.words * VECTOR_WORD_SIZE);
  const put = (index: number, [protocol, offset]: Word): void => {
    vector[index * VECTOR_WORD_SIZE] = protocol;
    vector.writeUInt16LE(offset, index * VECTOR_WORD_SIZE + 1);
  };
  for (let index = 0; index < BLOCKS.switch.words; index++) put(index, [NO_PROTOCOL, NO_OFFSET]);
  for (const [first, words] of Object.entries({ ...ETHERNET, ...places }))
    for (const [at, word] of words.entries()) put(+first + at, word);
  return vector;
}

/** The key's flags that have to be set, and those that have to be clear. Without a group, it is for all. */
interface Key {
  readonly group?: number;
  readonly set?: number;
  readonly clear?: number;
}

function tcamRow(address: number, profile: number, { group, set = 0, clear = 0 }: Key): Uint8Array {
  const half = (never: number, groupBits: number): number[] => [~never, ~never >> 8, groupBits, 0xff, 0xff];
  const [zeros, ones] = group === undefined ? [0xff, 0xff] : [~group, group];
  return Uint8Array.of(address, address >> 8, ...half(set, zeros), ...half(clear, ones), profile);
}

export function switchSections(): Section[] {
  const groups = groupsBy(groupName);
  let next = FIRST_OTHER_PROFILE;
  const profiles = [...groups].flatMap(([name, kinds], index) => {
    const kind = kinds.find(({ ips }) => ips.length > 1) ?? kinds[0];
    const entry = (number: number, key: Key) => ({
      number,
      key: { ...key, group: index + 1 },
      places: placesOf(kind, key.set === GRE),
    });
    const known = KNOWN_PROFILES[name];
    if (kind.ips.length < 2 || kind.type >= Ptype.L2TPV2_IP) return [entry(known ?? next++, {})];
    if (isInOsPackage(kind)) return [entry(next++, { clear: GRE }), entry(next++, { set: GRE })];
    return [entry(known, { clear: EXTENSION }), entry(known - 1, { set: EXTENSION })];
  });
  const rows = [
    ...profiles.map(({ number, key }, address) => tcamRow(address, number, key)),
    tcamRow(TCAM_ROWS - 1, DEFAULT_PROFILE, {}),
  ];
  // For a rule on VXLAN, Intel's drivers take the places of its words from the last profile that has them all. By the
  // order of numbers that is one of VXLAN's, and not one of GTP-U's, which have the inner addresses elsewhere.
  const vectors = [{ number: DEFAULT_PROFILE, places: {} }, ...profiles].sort(
    (one, other) => one.number - other.number,
  );
  return [
    groupSection(BLOCKS.switch, groups),
    { type: BLOCKS.switch.tcam, data: Buffer.concat([Uint8Array.of(rows.length, 0), ...rows]) },
    ...vectors.map(({ number, places }) => tableSection(BLOCKS.switch.fieldVectors, number, [vectorOf(places)])),
  ];
}
