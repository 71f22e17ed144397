// What the driver has to know of the tables that a package fills.
import { part, type Section, SectionId, word } from "./sections.ts";

const PACKET_TYPES = 1024;
const SWITCH_WORDS = 48;
const WORD_SIZE = 4;
const BOOST_ENTRY = 88;
const LABEL = 66;
const MARKER = 24;
/** An address, the bits of a key that may be zero, those that may be one, and a profile. */
const Tcam = { ZEROS: 2, ONES: 7, PROFILE: 12, SIZE: 13 } as const;

/** Sixteen bits of a header. */
export interface HeaderWord {
  readonly protocol: number;
  readonly offset: number;
}

export interface PackageTables {
  /** Those that its parser can give. */
  readonly packetTypes: ReadonlySet<number>;
  /** The switch's profile for a packet type, with these of `KEY_FLAGS.switch` set. */
  switchProfile(type: number, flags: number): number | undefined;
  /** The group of each packet type, in the block that hashes and in the flow director. */
  readonly hashGroups: Uint8Array;
  readonly directorGroups: Uint8Array;
  /** The words that each profile of the switch extracts. */
  readonly switchVectors: ReadonlyMap<number, readonly HeaderWord[]>;
  /** The parser's spare entries for tunnels, by labels such as TNL_VXLAN_PF0_1. */
  readonly tunnelEntries: ReadonlyMap<string, Buffer>;
  /** Those that differ between the VLAN modes, by labels such as BOOST_MAC_VLAN_DVM_8100. */
  readonly vlanModeEntries: ReadonlyMap<string, Buffer>;
}

/** A section starts with the number of its rows, and most go on with the index of the first. */
function rowsOf(sections: readonly Section[], id: number, size: number, header = 4): [index: number, row: Buffer][] {
  const what = `table ${id}`;
  return sections
    .filter((section) => section.id === id)
    .flatMap(({ data }) => {
      const count = part(data, 0, 2, what).readUInt16LE(0);
      const first = header === 4 ? word(data, 0, what) >>> 16 : 0;
      const rows = part(data, header, count * size, what);
      return Array.from({ length: count }, (_, at): [number, Buffer] => [
        first + at,
        rows.subarray(at * size, (at + 1) * size),
      ]);
    });
}

function groupsOf(sections: readonly Section[], id: number): Uint8Array {
  const groups = new Uint8Array(PACKET_TYPES);
  for (const { data } of sections.filter((section) => section.id === id)) {
    const header = word(data, 0, "a table of packet types");
    const [values, first] = [part(data, 4, header & 0xffff, "a table of packet types"), header >>> 16];
    if (first < groups.length) groups.set(values.subarray(0, groups.length - first), first);
  }
  return groups;
}

function vectorOf(row: Buffer): HeaderWord[] {
  return Array.from({ length: SWITCH_WORDS }, (_, index) => ({
    protocol: row[index * WORD_SIZE],
    offset: row.readUInt16LE(index * WORD_SIZE + 1),
  }));
}

function boostEntriesOf(sections: readonly Section[], labels: RegExp): Map<string, Buffer> {
  const entries = new Map(
    rowsOf(sections, SectionId.RXPARSER_BOOST_TCAM, BOOST_ENTRY).map(([, entry]) => [entry.readUInt16LE(0), entry]),
  );
  return new Map(
    rowsOf(sections, SectionId.LBL_RXPARSER_TMEM, LABEL, 2).flatMap(([, label]): [string, Buffer][] => {
      const [name] = label.toString("latin1", 2).split("\0");
      const entry = entries.get(label.readUInt16LE(0));
      return entry && labels.test(name) ? [[name, entry]] : [];
    }),
  );
}

/** A key is the flags, the group of packet types, and the VSI's group, which is zero. The lowest address wins. */
function switchProfilesOf(sections: readonly Section[]): PackageTables["switchProfile"] {
  const groups = groupsOf(sections, SectionId.XLT1_SW);
  const entries = rowsOf(sections, SectionId.PROFID_TCAM_SW, Tcam.SIZE, 2)
    .map(([, entry]) => entry)
    .sort((one, other) => one.readUInt16LE(0) - other.readUInt16LE(0));
  const known = new Map<number, number | undefined>();
  return (type, flags) => {
    const key = flags | (groups[type] << 16);
    const fits = (entry: Buffer): boolean =>
      ((~key & ~entry.readInt32LE(Tcam.ZEROS)) | (key & ~entry.readInt32LE(Tcam.ONES))) === 0;
    if (!known.has(key)) known.set(key, entries.find(fits)?.[Tcam.PROFILE]);
    return known.get(key);
  };
}

export function readTables(sections: readonly Section[]): PackageTables {
  const vectors = rowsOf(sections, SectionId.FLD_VEC_SW, SWITCH_WORDS * WORD_SIZE);
  return {
    // See `ice_fill_hw_ptype`.
    packetTypes: new Set(
      rowsOf(sections, SectionId.RXPARSER_MARKER_PTYPE, MARKER).map(([, row]) => row.readUInt16LE(2)),
    ),
    switchProfile: switchProfilesOf(sections),
    hashGroups: groupsOf(sections, SectionId.XLT1_RSS),
    directorGroups: groupsOf(sections, SectionId.XLT1_FD),
    switchVectors: new Map(vectors.map(([profile, row]) => [profile, vectorOf(row)])),
    tunnelEntries: boostEntriesOf(sections, /^TNL_/),
    vlanModeEntries: boostEntriesOf(sections, /^BOOST_MAC_VLAN_[DS]VM/),
  };
}
