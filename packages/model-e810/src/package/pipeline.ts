import { Register } from "@burstline/ice-registers";
import type { Bar } from "../bar.ts";
import { demand } from "../refusal.ts";
import { FLAG_REGISTERS, FLEX_WORDS, PROFILE_SIZE, ROM_PROFILES, RXDIDS } from "./descriptor-profiles.ts";
import { HashTables, PROFILES } from "./hash-tables.ts";
import { METADATA_SIZE, rowsOf, type Section, SectionType } from "./sections.ts";

const SYMMETRY_REGISTERS = 6;

export function flexWordRegister(rxdid: number, word: number): number {
  return Register.GLFLXP_RXDID_FLX_WRD_0(rxdid + word * RXDIDS);
}

/** What a package programs. It outlasts a reset of the function, and is lost in a reset of the core. */
export class Pipeline {
  hashTables = new HashTables();
  /** The loaded package's version and name. */
  metadata: Buffer | undefined;
  modified = false;
  private readonly bar: Bar;

  constructor(bar: Bar) {
    this.bar = bar;
    bar.clear(flexWordRegister(0, 0), FLEX_WORDS * RXDIDS);
    bar.clear(Register.GLFLXP_RXDID_FLAGS(0, 0), FLAG_REGISTERS * RXDIDS);
    bar.clear(Register.GLQF_HMASK_SEL(0), PROFILES);
    bar.clear(Register.GLQF_HSYMM(0, 0), SYMMETRY_REGISTERS * PROFILES);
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
    const tables = this.loaded ? this.hashTables : new HashTables();
    for (const section of sections) tables.write(section);
    this.showProfiles(sections);
    this.hashTables = tables;
    this.metadata = metadata.subarray(0, METADATA_SIZE);
  }

  update(sections: readonly Section[]): void {
    for (const section of sections) this.hashTables.write(section);
    this.showProfiles(sections);
    this.modified = true;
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
