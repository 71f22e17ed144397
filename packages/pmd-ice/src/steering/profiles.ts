// The card looks up a packet's type to find its group, then the group and the VSI's group in a TCAM to find a profile.
// The profile's field vector lists the words to take from the packet. The hash and the flow director both work so.
import { KEY_FLAGS, Protocol } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { byteAt, halfAt } from "../card/fields.ts";
import { allocatedResources, allocateResource, type Commands, freeResource, type Resource } from "../card/resources.ts";
import { updatePackage } from "../ddp/download.ts";
import { type Section, SectionId } from "../ddp/sections.ts";
import type { HeaderWord } from "../ddp/tables.ts";

export const VECTOR_WORDS = 24;
export const UNUSED_WORD: HeaderWord = { protocol: Protocol.METADATA, offset: 0x1ff };
const PF_SHIFT = 13;
/** As many of the TCAM's as fit its one buffer with room to spare. */
const SECTIONS_IN_AN_UPDATE = 128;
/** Each bit has a pair of bits in a key. This one has both clear for its first, which no packet matches. */
const NEVER = "fefffffffffeffffffff";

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

/** The hash and the flow director have the same. */
const { extension, uplink } = KEY_FLAGS.hash;
/** The key's flags for GTP-U's PDU session container: none, or one for either link. See `ice_ptype_attributes`. */
const CONTAINERS = { none: 0, down: extension, up: extension | uplink } as const;

export type Container = keyof typeof CONTAINERS;
export const ANY_CONTAINER = Object.keys(CONTAINERS) as Container[];

/** The packets that one TCAM entry can pick out: a group of packet types, with the flags of a container. */
export type PacketClass = number;

export const packetClass = (group: number, container: Container): PacketClass => (group << 16) | CONTAINERS[container];

/**
 * The bits that may be zero, then those that may be one. Flags that are not `compared` may be either. See
 * `ice_prof_gen_key` and `ice_set_tcam_flags`.
 */
function tcamKey(packets: PacketClass, compared: number, vsiGroup: number): string {
  const key = Buffer.alloc(10);
  for (const [at, flip] of [
    [0, 0xffff],
    [5, 0],
  ]) {
    key.writeUInt16LE(((packets ^ flip) | ~compared) & 0xffff, at);
    key[at + 2] = (packets >> 16) ^ flip;
    key.writeUInt16LE(vsiGroup ^ flip, at + 3);
  }
  return key.toString("hex");
}

/** By key. A group takes one entry, unless its containers differ, and no two overlap: so their order does not matter. */
function tcamOf(profiles: ReadonlyMap<PacketClass, number>, vsiGroup: number): Map<string, number> {
  return new Map(
    Array.from(profiles, ([packets, profile]) => {
      const alike = ANY_CONTAINER.every((each) => profiles.get(packetClass(packets >> 16, each)) === profile);
      return [tcamKey(packets, alike ? 0 : extension | uplink, vsiGroup), profile];
    }),
  );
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
  /** The function's TCAM entries, by key. One that has yet to be written has no profile. */
  private readonly entries = new Map<string, { readonly address: number; profile?: number }>();
  /** Entries that match nothing, kept for the next rule. */
  private readonly spare: number[] = [];
  private grouped = false;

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

  /** Gives these packets their profiles, and all others none. See `ice_upd_prof_hw`. */
  async assign(profiles: ReadonlyMap<PacketClass, number>): Promise<void> {
    const { admin, block, entries } = this;
    const wanted = tcamOf(profiles, this.vsiGroup);
    for (const key of wanted.keys())
      if (!entries.has(key))
        entries.set(key, { address: this.spare.pop() ?? (await allocateResource(admin, block.entry)) });
    // The new come first, so that no packet is without a profile meanwhile.
    const changed = [...entries]
      .filter(([key, { profile }]) => !wanted.has(key) || wanted.get(key) !== profile)
      .reverse();
    const tcam = changed.map(([key, { address }]): Section => {
      const row = [Buffer.from(wanted.has(key) ? key : NEVER, "hex"), Buffer.of(wanted.get(key) ?? 0)];
      return { id: block.tcam, data: Buffer.concat([packFields(4, halfAt(0, 1), halfAt(2, address)), ...row]) };
    });
    const members = (this.grouped ? [] : this.vsis).map((vsi) => ({
      id: block.vsiGroups,
      data: packFields(6, halfAt(0, 1), halfAt(2, vsi), halfAt(4, this.vsiGroup)),
    }));
    const sections = [...tcam, ...members];
    for (let at = 0; at < sections.length; at += SECTIONS_IN_AN_UPDATE)
      await updatePackage(admin, sections.slice(at, at + SECTIONS_IN_AN_UPDATE));
    this.grouped = true;
    for (const [key, entry] of changed) {
      if (wanted.has(key)) entry.profile = wanted.get(key) as number;
      else if (entries.delete(key)) this.spare.push(entry.address);
    }
  }
}
