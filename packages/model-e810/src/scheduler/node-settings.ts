// A node's `ice_aqc_txsched_elem`, and what it means for the node's share of the wire.
import { demand } from "../refusal.ts";
import { DEFAULT_WEIGHT, type Share } from "./arbiter.ts";
import type { RateProfile, RateProfiles } from "./rate-profiles.ts";

const At = {
  TYPE: 0,
  VALID: 1,
  GENERIC: 2,
  CIR: 4,
  CIR_WEIGHT: 6,
  EIR: 8,
  EIR_WEIGHT: 10,
  SHARED: 12,
  SIZE: 16,
} as const;
/** Each section's start and end, by its bit among the valid ones. */
const SECTIONS = [
  [At.GENERIC, At.GENERIC + 1],
  [At.CIR, At.EIR],
  [At.EIR, At.SHARED],
  [At.SHARED, At.SHARED + 2],
] as const;
const ALL_BUT_SHARED = 0x7;
const Generic = { BY_PACKETS: 1, PRIORITY_SHIFT: 1, PRIORITY: 0x7 } as const;
const MAX_WEIGHT = 200;
const NOT_SHARED = 0xffff;

/** By the type of profile: where a node names its profile, the id that names none, and the share's bucket. */
const LIMITS = [
  { at: At.CIR, none: 0, bucket: "committed" },
  { at: At.EIR, none: 0, bucket: "peak" },
  { at: At.SHARED, none: NOT_SHARED, bucket: "shared" },
] as const;

export class NodeSettings {
  bytes = Buffer.alloc(At.SIZE);
  private readonly share: Share;
  private readonly held: (RateProfile | undefined)[] = [];

  constructor(type: number, share: Share) {
    this.share = share;
    this.bytes.set([type, ALL_BUT_SHARED]);
    for (const at of [At.CIR_WEIGHT, At.EIR_WEIGHT]) this.bytes.writeUInt16LE(DEFAULT_WEIGHT, at);
    this.bytes.writeUInt16LE(NOT_SHARED, At.SHARED);
  }

  /** Takes the sections that are marked as valid: all of them, or after a refusal none. */
  change(given: Buffer, layer: number, profiles: RateProfiles): void {
    const { share } = this;
    const bytes = Buffer.from(this.bytes);
    for (const [bit, [start, end]] of SECTIONS.entries()) {
      if (given[At.VALID] & (1 << bit)) given.copy(bytes, start, start, end);
      bytes[At.VALID] |= given[At.VALID] & (1 << bit);
    }
    const weights = [At.CIR_WEIGHT, At.EIR_WEIGHT].map((at) => bytes.readUInt16LE(at));
    const inRange = weights.every((weight) => weight >= 1 && weight <= MAX_WEIGHT);
    demand(inRange, "EINVAL", `a weight is from 1 to ${MAX_WEIGHT}`);
    demand(!(bytes[At.GENERIC] & Generic.BY_PACKETS), "ENOSYS", "scheduling by packets is not modelled");
    const wanted = LIMITS.map(({ at, none }, type) => {
      const id = bytes.readUInt16LE(at);
      const profile = profiles.find(layer, type, id);
      demand(profile || id === none, "ENOENT", `layer ${layer} has no profile ${id} of type ${type}`);
      return profile;
    });
    this.bytes = bytes;
    share.place(share.parent, (bytes[At.GENERIC] >> Generic.PRIORITY_SHIFT) & Generic.PRIORITY);
    [share.committedWeight, share.weight] = weights;
    this.hold(wanted);
  }

  /** For a node that goes. */
  release(): void {
    this.hold([]);
  }

  private hold(wanted: readonly (RateProfile | undefined)[]): void {
    for (const [type, { bucket }] of LIMITS.entries()) {
      const [old, profile] = [this.held[type], wanted[type]];
      if (old === profile) continue;
      if (old) old.users--;
      if (profile) profile.users++;
      this.held[type] = profile;
      this.share[bucket] = profile?.bucket();
    }
  }
}
