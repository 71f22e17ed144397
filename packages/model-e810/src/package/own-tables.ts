// The tables of the model's own package: its packet types, their groups, and spare tunnel entries.

import { EtherType } from "@burstline/core";
import { PACKET_KINDS, type PacketKind, Ptype } from "@burstline/ice-registers";
import {
  BLOCKS,
  type Block,
  labelSection,
  MARKER_ROW,
  PACKET_TYPES,
  type Section,
  SectionType,
  tableSection,
} from "./sections.ts";
import { BOOST_ENTRY, Boost } from "./tunnel-ports.ts";

const MARKERS_IN_A_SECTION = 128;

/** By name, in the order of their numbers from 1. */
type Groups = ReadonlyMap<string, readonly PacketKind[]>;

/** Kinds with an empty name stay in group 0. */
export function groupsBy(nameOf: (kind: PacketKind) => string): Groups {
  const groups = new Map<string, PacketKind[]>();
  for (const kind of PACKET_KINDS) groups.set(nameOf(kind), [...(groups.get(nameOf(kind)) ?? []), kind]);
  groups.delete("");
  return groups;
}

export function groupSection(block: Block, groups: Groups): Section {
  const rows = Array.from({ length: PACKET_TYPES }, () => Uint8Array.of(0));
  for (const [index, kinds] of [...groups.values()].entries()) for (const { type } of kinds) rows[type][0] = index + 1;
  return tableSection(block.typeGroups, 0, rows);
}

export const isInOsPackage = ({ type }: PacketKind): boolean => type < Ptype.ESP;

/** The same for packets with the same IP headers and transport, whatever tunnel they are in. */
export function osGroupName({ headers, ips, transport }: PacketKind): string {
  // As in Intel's switch, a bridged frame that is not IP goes with those that are IPv4.
  const inner = headers.at(-1) === "eth" ? ["ipv4"] : [];
  return [...ips, ...inner, transport ?? ""].join(" ").trim();
}

/** Each group takes an entry of a TCAM that all functions share, so the COMMS types have no more than rules need. */
function groupName(kind: PacketKind): string {
  if (isInOsPackage(kind)) return osGroupName(kind);
  const alike = ["pppoed", "frag", "icmp", ...(kind.type >= Ptype.GRE_GTPU_IP ? ["sctp"] : [])];
  return kind.headers.filter((header) => !alike.includes(header)).join(" ");
}

export function packetTypeSections(): Section[] {
  const groups = groupsBy(groupName);
  const markers = PACKET_KINDS.map(({ type }, address) => {
    const row = Buffer.alloc(MARKER_ROW);
    row.writeUInt16LE(address, 0);
    row.writeUInt16LE(type, 2);
    return row;
  });
  const sections = [groupSection(BLOCKS.director, groups), groupSection(BLOCKS.hash, groups)];
  for (let first = 0; first < markers.length; first += MARKERS_IN_A_SECTION)
    sections.push(tableSection(SectionType.MARKER_TYPES, first, markers.slice(first, first + MARKERS_IN_A_SECTION)));
  return sections;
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

export const boostLabels = (): Section => labelSection(SPARE_TUNNELS, 0);
