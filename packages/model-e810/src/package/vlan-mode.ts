// Single or double VLAN mode. In the double one, a frame's only 802.1Q tag is an outer tag, and not an inner one.
import { TAG_TYPES } from "../frame/protocols.ts";
import { demand, part } from "../refusal.ts";
import { labelSection, rowsOf, type Section, SectionType, tableSection } from "./sections.ts";
import { BOOST_ENTRY, Boost } from "./tunnel-ports.ts";

const METADATA_ROW = 24;
const METADATA_ROWS = 16;
/** In the first row of the parser's initial metadata, it says that the package can do double VLAN mode. */
const CAN_DOUBLE = { BYTE: 22, BIT: 0x80 } as const;
/** The first byte of both halves of a boost entry's key turns it on or off. */
const Key = { ON: 0xff, OFF: 0xfe, TYPE: 17 } as const;
const VLAN_RECIPE = 4;
/** Its two lookups, for the outer tag's word and for the flags that give its type. */
const Lookup = { TAG: 18, OUTER_TAG: 11, FLAGS: 19, FIRST_FLAGS: 1, INDEX: 0x3f } as const;

const keyIs = (entry: Buffer, value: number): boolean =>
  entry[Boost.MAY_BE_ZERO] === value && entry[Boost.MAY_BE_ONE] === value;

function boostEntries(sections: readonly Section[]): Buffer[] {
  return sections
    .filter(({ type }) => type === SectionType.BOOST_TCAM)
    .flatMap(({ data }) =>
      Array.from({ length: part(data, 0, 4).readUInt16LE(0) }, (_, at) =>
        part(data, 4 + at * BOOST_ENTRY, BOOST_ENTRY),
      ),
    );
}

/** A driver has four things to change. The card stays in single mode until all are, whatever the firmware then says. */
export class VlanMode {
  /** The mode that frames are handled in. */
  double = false;
  /** The firmware's own recipes, where a driver has changed them. */
  readonly recipes = new Map<number, Buffer>();
  private readonly steps = { firmware: false, recipe: false, port: false, parser: false };
  private readonly metadata = Buffer.alloc(METADATA_ROWS * METADATA_ROW);
  /** The addresses of the parser's entries for double mode that are still off. */
  private readonly dormant = new Set<number>();

  /** What Get VLAN Mode answers. */
  get reportedDouble(): boolean {
    return this.steps.firmware;
  }

  /** The card is not sent the labels, so it knows the entries for double mode as those on tags that are off. */
  load(sections: readonly Section[]): void {
    for (const { data } of sections.filter(({ type }) => type === SectionType.METADATA_INIT)) {
      const { first, rows } = rowsOf(data, METADATA_ROW, METADATA_ROWS);
      this.metadata.set(rows, first * METADATA_ROW);
    }
    for (const entry of boostEntries(sections))
      if (keyIs(entry, Key.OFF) && TAG_TYPES.includes(entry.readUInt16LE(Boost.MAY_BE_ONE + Key.TYPE)))
        this.dormant.add(entry.readUInt16LE(0));
  }

  update(sections: readonly Section[]): void {
    for (const entry of boostEntries(sections))
      if (keyIs(entry, Key.ON) && this.dormant.delete(entry.readUInt16LE(0)))
        this.note("parser", this.dormant.size === 0);
  }

  /** Fills in the rows that a section of Upload Section asks for. */
  upload({ type, data }: Section): void {
    demand(type === SectionType.METADATA_INIT, "EINVAL", `reading section ${type} is not modelled`);
    const { first, rows } = rowsOf(data, METADATA_ROW, METADATA_ROWS);
    this.metadata.copy(rows, 0, first * METADATA_ROW);
  }

  changeRecipe(recipe: Buffer): void {
    this.recipes.set(recipe[0], Buffer.from(recipe));
    const outer = (recipe[Lookup.TAG] & Lookup.INDEX) === Lookup.OUTER_TAG;
    if (recipe[0] === VLAN_RECIPE) this.note("recipe", outer && recipe[Lookup.FLAGS] === Lookup.FIRST_FLAGS);
  }

  note(step: keyof VlanMode["steps"], double: boolean): void {
    this.steps[step] = double;
    this.double = Object.values(this.steps).every(Boolean);
  }

  /** For the host, where it stands in for a PF's driver. */
  turnOnDouble(): void {
    for (const step of ["firmware", "recipe", "port", "parser"] as const) this.note(step, true);
  }
}

/** Clear of the entries for tunnels. */
const FIRST_OWN_ENTRY = 200;
const OWN_ENTRIES = ["BOOST_MAC_VLAN_DVM_8100", "BOOST_MAC_VLAN_SVM_8100"];

/** What the model's own package needs for double VLAN mode. */
export function vlanModeSections(): Section[] {
  const metadata = Buffer.alloc(METADATA_ROW);
  metadata[CAN_DOUBLE.BYTE] = CAN_DOUBLE.BIT;
  const entries = OWN_ENTRIES.map((label, index) => {
    const entry = Buffer.alloc(BOOST_ENTRY).fill(Key.ON, Boost.MAY_BE_ZERO, Boost.MAY_BE_ONE + Boost.KEY_SIZE);
    entry.writeUInt16LE(FIRST_OWN_ENTRY + index, 0);
    entry.writeUInt16LE(TAG_TYPES[0] ^ 0xffff, Boost.MAY_BE_ZERO + Key.TYPE);
    entry.writeUInt16LE(TAG_TYPES[0], Boost.MAY_BE_ONE + Key.TYPE);
    if (label.includes("DVM")) entry[Boost.MAY_BE_ZERO] = entry[Boost.MAY_BE_ONE] = Key.OFF;
    return entry;
  });
  return [tableSection(SectionType.METADATA_INIT, 0, [metadata]), tableSection(SectionType.BOOST_TCAM, 0, entries)];
}

export function vlanModeLabels(): Section {
  return labelSection(OWN_ENTRIES, FIRST_OWN_ENTRY);
}
