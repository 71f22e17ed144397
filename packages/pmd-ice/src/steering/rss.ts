// The card looks up a packet's type to find its group, then the group and the VSI's group in a TCAM to find a profile.
// The profile's field vector lists the words to hash.
import type { RssType } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import type { AdminQueue } from "../card/admin-queue.ts";
import { allocateResource } from "../card/resources.ts";
import { byteAt, halfAt, structure } from "../card/structure.ts";
import { updatePackage } from "../ddp/download.ts";
import { type Section, SectionId } from "../ddp/package.ts";
import { FIRST_TYPE, TypeStep } from "../queues/packet-types.ts";
import { VSI_VALID } from "./vsi.ts";

export const RSS_KEY_SIZE = 52;
const VECTOR_WORDS = 24;
const PF_TABLE = 1;
const TABLE_SIZE_FLAGS: Readonly<Record<number, number>> = { 128: 0 << 2, 512: 1 << 2 };
const PF_SHIFT = 13;

/** A protocol id and an offset in its header. */
type Word = readonly [protocol: number, offset: number];

const UNUSED: Word = [0xff, 0x1ff];
const words = (protocol: number, first: number, count: number): Word[] =>
  Array.from({ length: count }, (_, index) => [protocol, first + 2 * index]);
const ADDRESSES = { ipv4: words(32, 12, 4), ipv6: words(40, 8, 16) };
const PORTS = { tcp: words(49, 0, 2), udp: words(53, 0, 2), sctp: words(96, 0, 2) };

/** Each bit has a pair of bits in a key. This one has both clear for its first, which no packet matches. */
const NEVER = Buffer.from("fefffffffffeffffffff", "hex");

/** The words to hash for each packet type that is to be hashed. */
function inputsFor(types: readonly RssType[]): Map<number, Word[]> {
  const inputs = new Map<number, Word[]>();
  for (const ip of ["ipv4", "ipv6"] as const) {
    const hash = (step: number, kind: "frag" | "other" | keyof typeof PORTS): void => {
      const ports = kind === "frag" || kind === "other" ? [] : PORTS[kind];
      if (types.includes(`${ip}-${kind}`)) inputs.set(FIRST_TYPE[ip] + step, [...ADDRESSES[ip], ...ports]);
      else if (types.includes(ip)) inputs.set(FIRST_TYPE[ip] + step, ADDRESSES[ip]);
    };
    for (const kind of ["frag", "other", "udp", "tcp", "sctp"] as const) hash(TypeStep[kind], kind);
    for (let step: number = TypeStep.icmp; step < TypeStep.end; step++) hash(step, "other");
  }
  return inputs;
}

/** The card reads a field vector from its end. */
function fieldVector(profile: number, input: readonly Word[]): Section {
  const fields = Array.from({ length: VECTOR_WORDS }, (_, index) => input[VECTOR_WORDS - 1 - index] ?? UNUSED).flatMap(
    ([protocol, offset], index) => [byteAt(4 + 4 * index, protocol), halfAt(5 + 4 * index, offset)],
  );
  return {
    id: SectionId.FLD_VEC_RSS,
    data: structure(4 + 4 * VECTOR_WORDS, halfAt(0, 1), halfAt(2, profile), ...fields),
  };
}

/** The bits that may be zero, then those that may be one. The first two bytes of each are flags, which may be either. */
function tcamKey(group: number, vsiGroup: number): Buffer {
  const half = (flip: number) => structure(5, halfAt(0, 0xffff), byteAt(2, group ^ flip), halfAt(3, vsiGroup ^ flip));
  return Buffer.concat([half(0xffff), half(0)]);
}

export class Rss {
  private readonly admin: AdminQueue;
  private readonly vsi: number;
  private readonly vsiGroup: number;
  private readonly groups: Uint8Array;
  private readonly profiles = new Map<string, number>();
  /** The TCAM entry of each packet type group that has ever been hashed. */
  private readonly entries = new Map<number, number>();

  constructor(admin: AdminQueue, pf: number, vsi: number, groups: Uint8Array) {
    this.admin = admin;
    this.vsi = vsi;
    this.vsiGroup = (pf << PF_SHIFT) | 1;
    this.groups = groups;
  }

  async setKey(key: Uint8Array): Promise<void> {
    await this.admin.send("SET_RSS_KEY", { parameters: [halfAt(0, this.vsi | VSI_VALID)], data: key });
  }

  async setTable(table: readonly number[]): Promise<void> {
    const parameters = [halfAt(0, this.vsi | VSI_VALID), halfAt(2, PF_TABLE | TABLE_SIZE_FLAGS[table.length])];
    await this.admin.send("SET_RSS_LUT", { parameters, data: Uint8Array.from(table) });
  }

  async setTypes(types: readonly RssType[]): Promise<void> {
    const profileOfGroup = new Map<number, number>();
    const vectors = new Map<number, Section>();
    for (const [type, input] of inputsFor(types)) {
      const group = this.groups[type];
      // Group 0 has every type that the package does not tell apart.
      if (group === 0 || profileOfGroup.has(group)) continue;
      const profile = await this.profileFor(input);
      profileOfGroup.set(group, profile);
      vectors.set(profile, fieldVector(profile, input));
      if (!this.entries.has(group)) this.entries.set(group, await allocateResource(this.admin, "HASH_PROF_BLDR_TCAM"));
    }
    const tcam = [...this.entries].map(([group, address]): Section => {
      const profile = profileOfGroup.get(group);
      const key = profile === undefined ? NEVER : tcamKey(group, this.vsiGroup);
      return {
        id: SectionId.PROFID_TCAM_RSS,
        data: Buffer.concat([structure(4, halfAt(0, 1), halfAt(2, address)), key, Buffer.of(profile ?? 0)]),
      };
    });
    const membership = structure(6, halfAt(0, 1), halfAt(2, this.vsi), halfAt(4, this.vsiGroup));
    await updatePackage(this.admin, [...vectors.values(), ...tcam, { id: SectionId.XLT2_RSS, data: membership }]);
  }

  private async profileFor(input: readonly Word[]): Promise<number> {
    const profile =
      this.profiles.get(input.join()) ?? (await allocateResource(this.admin, "HASH_PROF_BLDR_PROFID")) & 0x7f;
    this.profiles.set(input.join(), profile);
    this.admin.hardware.write(Register.GLQF_HMASK_SEL(profile), 0);
    return profile;
  }
}
