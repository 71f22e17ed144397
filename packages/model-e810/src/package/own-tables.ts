// The tables of the model's own package: groups of packet types, the switch's profiles, and spare tunnel entries.

import { EtherType } from "@burstline/core";
import { PacketFlag } from "@burstline/ice-registers";
import { PacketType, Protocol, Step } from "../frame/protocols.ts";
import { NO_PROTOCOL, TCAM_ROWS, VECTOR_WORD_SIZE } from "./profile-tables.ts";
import { BLOCKS, type Section, SectionType, tableSection } from "./sections.ts";
import { BOOST_ENTRY, Boost } from "./tunnel-ports.ts";

const PACKET_TYPES = 1024;
const MARKER_ROW = 24;
const LABEL_SIZE = 64;
const NO_OFFSET = 0x1ff;
const DEFAULT_PROFILE = 1;
/** Intel's driver knows the profiles of plain TCP and UDP by number. */
const KNOWN_PROFILES = new Map([
  [PacketType.IPV4 + Step.TCP, 4],
  [PacketType.IPV4 + Step.UDP, 5],
  [PacketType.IPV6 + Step.TCP, 7],
  [PacketType.IPV6 + Step.UDP, 8],
]);
const FIRST_OTHER_PROFILE = 128;

/** Packet types with the same IP headers and transport, whatever tunnel they are in. */
interface Group {
  readonly types: readonly number[];
  readonly outer: 4 | 6;
  readonly inner: 4 | 6 | undefined;
  readonly step: number;
}

const STEPS = [Step.FRAGMENT, Step.OTHER, Step.UDP, Step.TCP, Step.SCTP, Step.ICMP];

const GROUPS: readonly Group[] = ([4, 6] as const).flatMap((outer) => {
  const first = outer === 4 ? PacketType.IPV4 : PacketType.IPV6;
  const plain = (step: number): number[] => (step === Step.OTHER ? [step, Step.TUNNEL] : [step]);
  const carried = (inner: number, step: number): number[] => [
    ...[Step.IN_IP, Step.TUNNEL + 1, Step.BRIDGED + 1].map((base) => base + (inner === 6 ? Step.PER_HEADER : 0) + step),
    ...(inner === 4 && step === Step.OTHER ? [Step.BRIDGED] : []),
  ];
  return ([undefined, 4, 6] as const).flatMap((inner) =>
    STEPS.map((step) => {
      const types = (inner ? carried(inner, step) : plain(step)).map((each) => first + each);
      return { types, outer, inner, step };
    }),
  );
});

export function packetTypeSections(): Section[] {
  const groupOf = (type: number): number => GROUPS.findIndex(({ types }) => types.includes(type)) + 1;
  const groups = Array.from({ length: PACKET_TYPES }, (_, type) => Uint8Array.of(groupOf(type)));
  const others = Object.values(PacketType).filter((type) => type < PacketType.IPV4);
  const markers = [...others, ...GROUPS.flatMap(({ types }) => types)].map((type, address) => {
    const row = Buffer.alloc(MARKER_ROW);
    row.writeUInt16LE(address, 0);
    row.writeUInt16LE(type, 2);
    return row;
  });
  return [
    ...Object.values(BLOCKS).map((block) => tableSection(block.typeGroups, 0, groups)),
    tableSection(SectionType.MARKER_TYPES, 0, markers),
  ];
}

type Word = readonly [protocol: number, offset: number];

const run = (protocol: number, first: number, count: number): Word[] =>
  Array.from({ length: count }, (_, index) => [protocol, first + 2 * index]);
const ipv4Words = (protocol: number): Word[] => [[protocol, 0], [protocol, 8], ...run(protocol, 12, 4)];
const ipv6Words = (protocol: number): Word[] => [...run(protocol, 0, 2), ...run(protocol, 8, 16)];

function transportWords({ outer, inner, step }: Group): Word[] {
  if (step === Step.ICMP) return run((inner ?? outer) === 4 ? Protocol.ICMP : Protocol.ICMPV6, 0, 1);
  return step === Step.TCP || step === Step.UDP ? run(step === Step.TCP ? Protocol.TCP : Protocol.UDP, 0, 2) : [];
}

/** A word has the same place in every profile that has it. As in Intel's, an inner header pushes out an IPv6 one. */
function switchVector(group?: Group, gre = false): Uint8Array {
  const places: Record<number, Word[]> = {
    1: run(Protocol.METADATA, PacketFlag.OFFSET, 3),
    4: [...run(Protocol.MAC, 0, 6), [Protocol.EVLAN, 0], [Protocol.VLAN, 0], [Protocol.ETHER_TYPE, 0]],
    13: group ? transportWords(group) : [],
  };
  if (group?.inner) {
    const key = gre ? run(Protocol.GRE, 4, 2) : run(Protocol.TUNNEL_UDP, 12, 2);
    places[15] = [...key, ...run(Protocol.INNER_MAC, 0, 6), [Protocol.INNER_ETHER_TYPE, 0]];
    if (group.inner === 4) places[30] = ipv4Words(Protocol.INNER_IPV4);
    else places[24] = ipv6Words(Protocol.INNER_IPV6);
  }
  if (group?.outer === 4 && group.inner !== 6) places[24] = ipv4Words(Protocol.IPV4);
  if (group?.outer === 6 && !group.inner) places[24] = ipv6Words(Protocol.IPV6);
  const vector = Buffer.alloc(BLOCKS.switch.words * VECTOR_WORD_SIZE);
  const put = (index: number, [protocol, offset]: Word): void => {
    vector[index * VECTOR_WORD_SIZE] = protocol;
    vector.writeUInt16LE(offset, index * VECTOR_WORD_SIZE + 1);
  };
  for (let index = 0; index < BLOCKS.switch.words; index++) put(index, [NO_PROTOCOL, NO_OFFSET]);
  for (const [first, words] of Object.entries(places)) for (const [at, word] of words.entries()) put(+first + at, word);
  return vector;
}

/** What is left undefined may be anything. */
function tcamRow(address: number, profile: number, group?: number, gre?: boolean): Uint8Array {
  const half = (one: boolean): number[] => [
    gre === undefined || gre === one ? 0xff : ~BLOCKS.switch.greFlag,
    0xff,
    group === undefined ? 0xff : one ? group : ~group,
    0xff,
    0xff,
  ];
  return Uint8Array.of(address, address >> 8, ...half(false), ...half(true), profile);
}

export function switchSections(): Section[] {
  const kinds = GROUPS.flatMap((group, index) =>
    (group.inner ? [false, true] : [undefined]).map((gre) => ({ group, number: index + 1, gre })),
  );
  const profiles = kinds.map(({ group }, index) => KNOWN_PROFILES.get(group.types[0]) ?? FIRST_OTHER_PROFILE + index);
  const rows = [
    ...kinds.map(({ number, gre }, index) => tcamRow(index, profiles[index], number, gre)),
    tcamRow(TCAM_ROWS - 1, DEFAULT_PROFILE),
  ];
  return [
    { type: BLOCKS.switch.tcam, data: Buffer.concat([Uint8Array.of(rows.length, 0), ...rows]) },
    tableSection(BLOCKS.switch.fieldVectors, DEFAULT_PROFILE, [switchVector()]),
    ...kinds.map(({ group, gre }, index) =>
      tableSection(BLOCKS.switch.fieldVectors, profiles[index], [switchVector(group, gre)]),
    ),
  ];
}

const SPARE_TUNNELS = ["TNL_VXLAN_PF0_0", "TNL_VXLAN_PF0_1", "TNL_GENEVE_PF0_0", "TNL_GENEVE_PF0_1"];

export function boostSection(): Section {
  const entries = SPARE_TUNNELS.map((label, address) => {
    const entry = Buffer.alloc(BOOST_ENTRY).fill(0xff, Boost.MAY_BE_ZERO, Boost.MAY_BE_ONE + Boost.KEY_SIZE);
    entry.writeUInt16LE(address, 0);
    // A bit that may be neither zero nor one keeps the entry from matching.
    entry[Boost.MAY_BE_ZERO + Boost.PORT + 1] = entry[Boost.MAY_BE_ONE + Boost.PORT + 1] = 0xfe;
    if (label.includes("GENEVE")) {
      entry.writeUInt16LE(EtherType.TEB ^ 0xffff, Boost.MAY_BE_ZERO + Boost.GENEVE_TYPE);
      entry.writeUInt16LE(EtherType.TEB, Boost.MAY_BE_ONE + Boost.GENEVE_TYPE);
    }
    return entry;
  });
  return tableSection(SectionType.BOOST_TCAM, 0, entries);
}

export function boostLabels(): Section {
  const labels = SPARE_TUNNELS.flatMap((label, address) => [
    Uint8Array.of(address, 0),
    Buffer.from(label.padEnd(LABEL_SIZE, "\0"), "latin1"),
  ]);
  return { type: SectionType.BOOST_LABELS, data: Buffer.concat([Uint8Array.of(SPARE_TUNNELS.length, 0), ...labels]) };
}
