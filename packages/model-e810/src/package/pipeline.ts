import { Register } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { demand } from "../refusal.ts";
import { FLAG_REGISTERS, FLEX_WORDS, PROFILE_SIZE, ROM_PROFILES, RXDIDS } from "./descriptor-profiles.ts";
import { ProfileTables } from "./profile-tables.ts";
import { Recipes } from "./recipes.ts";
import { BLOCKS, MARKER_ROW, METADATA_SIZE, PACKET_TYPES, rowsOf, type Section, SectionType } from "./sections.ts";
import { TunnelPorts } from "./tunnel-ports.ts";
import { VlanMode } from "./vlan-mode.ts";

/** A profile has this many of each register that has a byte for a word. */
const WORD_REGISTERS = BLOCKS.hash.words / 4;

export type Tables = Readonly<Record<keyof typeof BLOCKS, ProfileTables>>;

const emptyTables = (): Tables => ({
  switch: new ProfileTables(BLOCKS.switch),
  director: new ProfileTables(BLOCKS.director),
  hash: new ProfileTables(BLOCKS.hash),
});

function write(tables: Tables, sections: readonly Section[]): void {
  for (const each of Object.values(tables)) for (const section of sections) each.write(section);
}

function typesIn(sections: readonly Section[]): number[] {
  return sections
    .filter(({ type }) => type === SectionType.MARKER_TYPES)
    .map(({ data }) => rowsOf(data, MARKER_ROW, PACKET_TYPES).rows)
    .flatMap((rows) =>
      Array.from({ length: rows.length / MARKER_ROW }, (_, at) => rows.readUInt16LE(at * MARKER_ROW + 2)),
    );
}

export function flexWordRegister(rxdid: number, word: number): number {
  return Register.GLFLXP_RXDID_FLX_WRD_0(rxdid + word * RXDIDS);
}

/** What a package programs. It outlasts a reset of the function, and is lost in a reset of the core. */
export class Pipeline {
  tables = emptyTables();
  readonly recipes = new Recipes();
  readonly tunnelPorts = new TunnelPorts();
  readonly vlanMode = new VlanMode();
  /** 1 for each packet type that the package defines. */
  readonly packetTypes = new Uint8Array(PACKET_TYPES);
  /** The loaded package's version and name. */
  metadata: Buffer | undefined;
  modified = false;
  private readonly bar: Bar;

  constructor(bar: Bar) {
    this.bar = bar;
    bar.clear(Register.PFQF_FD_ENA);
    bar.clear(flexWordRegister(0, 0), FLEX_WORDS * RXDIDS);
    bar.clear(Register.GLFLXP_RXDID_FLAGS(0, 0), FLAG_REGISTERS * RXDIDS);
    for (const array of [Register.GLQF_HMASK_SEL, Register.GLQF_FDMASK_SEL]) bar.clear(array(0), BLOCKS.hash.profiles);
    for (const array of [Register.GLQF_HSYMM, Register.GLQF_FDINSET, Register.GLQF_FDSWAP])
      bar.clear(array(0, 0), WORD_REGISTERS * BLOCKS.hash.profiles);
    this.showProfiles(ROM_PROFILES);
  }

  get loaded(): boolean {
    return this.metadata !== undefined;
  }

  /** A package that is refused changes nothing. */
  load(sections: readonly Section[]): void {
    const metadata = sections.find(({ type }) => type === SectionType.METADATA)?.data ?? this.metadata;
    demand(metadata && metadata.length >= METADATA_SIZE, "EBADMAN", "the package has no metadata");
    // A signed package may come in several runs, each with a last buffer.
    const tables = this.loaded ? this.tables : emptyTables();
    const types = typesIn(sections);
    write(tables, sections);
    this.showProfiles(sections);
    for (const type of types) this.packetTypes[type] = 1;
    this.vlanMode.load(sections);
    this.tables = tables;
    this.metadata = metadata.subarray(0, METADATA_SIZE);
  }

  update(sections: readonly Section[]): void {
    write(this.tables, sections);
    for (const { type, data } of sections) if (type === SectionType.BOOST_TCAM) this.tunnelPorts.update(data);
    this.showProfiles(sections);
    this.vlanMode.update(sections);
    this.modified = true;
  }

  /** For a reset of the function, whose VSIs and tunnels go with it. */
  forgetFunction(): void {
    for (const tables of Object.values(this.tables)) tables.ungroupVsis();
    this.tunnelPorts.closeAll();
    this.recipes.freeAllOf("PF");
    this.recipes.freeAllOf("DCF");
  }

  private showProfiles(sections: readonly Section[]): void {
    const runs = sections
      .filter(({ type }) => type === SectionType.DESCRIPTOR_PROFILES)
      .map(({ data }) => rowsOf(data, PROFILE_SIZE, RXDIDS));
    for (const { first, rows } of runs) {
      for (let at = 0; at < rows.length; at += 4) {
        const rxdid = first + Math.floor(at / PROFILE_SIZE);
        const word = (at % PROFILE_SIZE) / 4;
        const register =
          word < FLEX_WORDS ? flexWordRegister(rxdid, word) : Register.GLFLXP_RXDID_FLAGS(rxdid, word - FLEX_WORDS);
        this.bar.write(register, rows.readInt32LE(at));
      }
    }
  }
}
