// The card looks up a packet's type to find its group, then the group and the VSI's group in a TCAM to find a profile.
// The profile's field vector lists the words to take from the packet. The hash and the flow director both work so.
import { Protocol } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { byteAt, halfAt } from "../card/fields.ts";
import { allocatedResources, allocateResource, type Commands, freeResource, type Resource } from "../card/resources.ts";
import { updatePackage } from "../ddp/download.ts";
import { type Section, SectionId } from "../ddp/sections.ts";
import type { HeaderWord } from "../ddp/tables.ts";

export const VECTOR_WORDS = 24;
export const UNUSED_WORD: HeaderWord = { protocol: Protocol.METADATA, offset: 0x1ff };
const PF_SHIFT = 13;
/** Each bit has a pair of bits in a key. This one has both clear for its first, which no packet matches. */
const NEVER = Buffer.from("fefffffffffeffffffff", "hex");

interface Block {
  readonly vectors: number;
  readonly tcam: number;
  readonly vsiGroups: number;
  readonly profile: Resource;
  readonly entry: Resource;
}

const BLOCKS = {
  hash: {
    vectors: SectionId.FLD_VEC_RSS,
    tcam: SectionId.PROFID_TCAM_RSS,
    vsiGroups: SectionId.XLT2_RSS,
    profile: "HASH_PROF_BLDR_PROFID",
    entry: "HASH_PROF_BLDR_TCAM",
  },
  director: {
    vectors: SectionId.FLD_VEC_FD,
    tcam: SectionId.PROFID_TCAM_FD,
    vsiGroups: SectionId.XLT2_FD,
    profile: "FD_PROF_BLDR_PROFID",
    entry: "FD_PROF_BLDR_TCAM",
  },
} as const satisfies Record<string, Block>;

/** The card reads a field vector from its end. */
export const indexOfWord = (position: number): number => VECTOR_WORDS - 1 - position;

/** The values of the six registers that have a byte for each word of a vector. */
export function wordRegisters(byteFor: (position: number) => number): number[] {
  const bytes = Buffer.from(Array.from({ length: VECTOR_WORDS }, (_, index) => byteFor(indexOfWord(index))));
  return Array.from({ length: VECTOR_WORDS / 4 }, (_, register) => bytes.readInt32LE(4 * register));
}

/**
 * The bits that may be zero, then those that may be one. The first two bytes of each are flags, which may be either.
 * See `ice_prof_gen_key`.
 */
function tcamKey(group: number, vsiGroup: number): Buffer {
  const half = (flip: number) => packFields(5, halfAt(0, 0xffff), byteAt(2, group ^ flip), halfAt(3, vsiGroup ^ flip));
  return Buffer.concat([half(0xffff), half(0)]);
}

/** A reset of the function leaves it the profiles of its last run. See `ice_reset_fxp_resource`. */
export async function freeStaleProfiles(admin: Commands): Promise<void> {
  for (const { profile } of [BLOCKS.director, BLOCKS.hash])
    for (const id of await allocatedResources(admin, profile)) await freeResource(admin, profile, id);
}

/** One block's profiles, for VSIs that all have the same. */
export class Profiles {
  private readonly admin: Commands;
  private readonly block: Block;
  private readonly vsis: readonly number[];
  private readonly vsiGroup: number;
  /** The TCAM entry of each group of packet types that has ever had a profile. */
  private readonly entries = new Map<number, number>();

  constructor(admin: Commands, block: keyof typeof BLOCKS, pf: number, vsis: readonly number[]) {
    this.admin = admin;
    this.block = BLOCKS[block];
    this.vsis = vsis;
    this.vsiGroup = (pf << PF_SHIFT) | 1;
  }

  /** Returns its number. See `ice_add_prof` and `ice_prof_bld_es`. */
  async add(words: readonly HeaderWord[]): Promise<number> {
    const profile = (await allocateResource(this.admin, this.block.profile)) & 0x7f;
    const fields = Array.from({ length: VECTOR_WORDS }, (_, index) => words[indexOfWord(index)] ?? UNUSED_WORD).flatMap(
      ({ protocol, offset }, index) => [byteAt(4 + 4 * index, protocol), halfAt(5 + 4 * index, offset)],
    );
    const data = packFields(4 + 4 * VECTOR_WORDS, halfAt(0, 1), halfAt(2, profile), ...fields);
    await updatePackage(this.admin, [{ id: this.block.vectors, data }]);
    return profile;
  }

  /** No group may have it any more. See `ice_free_prof_id`. */
  remove(profile: number): Promise<void> {
    return freeResource(this.admin, this.block.profile, profile);
  }

  /** Gives these groups of packet types their profiles, and every other group none. See `ice_upd_prof_hw`. */
  async assign(profiles: ReadonlyMap<number, number>): Promise<void> {
    for (const group of profiles.keys())
      if (!this.entries.has(group)) this.entries.set(group, await allocateResource(this.admin, this.block.entry));
    const tcam = [...this.entries].map(([group, address]): Section => {
      const profile = profiles.get(group);
      const key = profile === undefined ? NEVER : tcamKey(group, this.vsiGroup);
      const data = Buffer.concat([packFields(4, halfAt(0, 1), halfAt(2, address)), key, Buffer.of(profile ?? 0)]);
      return { id: this.block.tcam, data };
    });
    const members = this.vsis.map((vsi) => ({
      id: this.block.vsiGroups,
      data: packFields(6, halfAt(0, 1), halfAt(2, vsi), halfAt(4, this.vsiGroup)),
    }));
    await updatePackage(this.admin, [...tcam, ...members]);
  }
}
