import { COUNTER_BLOCKS } from "../limits.ts";
import type { Tables } from "../package/pipeline.ts";
import { demand } from "../refusal.ts";

export const ResourceType = {
  VSI_LIST: 0x03,
  PRUNE_LIST: 0x04,
  RECIPE: 0x05,
  COUNTER_BLOCK: 0x21,
  DIRECTOR_PROFILE: 0x58,
  DIRECTOR_TCAM: 0x59,
  HASH_PROFILE: 0x60,
  HASH_TCAM: 0x61,
} as const;

/** The first and the last number of each type. A package keeps the others for its defaults. */
const RANGES = new Map<number, readonly [number, number]>([
  [ResourceType.VSI_LIST, [1, 511]],
  [ResourceType.PRUNE_LIST, [512, 1023]],
  [ResourceType.HASH_PROFILE, [2, 127]],
  [ResourceType.HASH_TCAM, [4, 510]],
  [ResourceType.COUNTER_BLOCK, [0, COUNTER_BLOCKS - 1]],
  [ResourceType.DIRECTOR_PROFILE, [2, 127]],
  [ResourceType.DIRECTOR_TCAM, [4, 510]],
]);

/** Intel's driver has to free these when it starts, in `ice_reset_fxp_resource`, so a reset of the function does not. */
const KEPT: readonly number[] = [ResourceType.DIRECTOR_PROFILE, ResourceType.HASH_PROFILE];

/** Entries of the card's shared tables that the function has been given. */
export class Resources {
  private readonly owned = new Map([...RANGES.keys()].map((type) => [type, new Set<number>()]));

  of(type: number): Set<number> {
    const owned = this.owned.get(type);
    demand(owned, "EINVAL", `resources of type ${type} are not modelled`);
    return owned;
  }

  allocate(type: number, count: number, highestFirst: boolean): number[] {
    const owned = this.of(type);
    const [first, last] = RANGES.get(type) as readonly [number, number];
    const all = Array.from({ length: last - first + 1 }, (_, index) => (highestFirst ? last - index : first + index));
    const taken = all.filter((id) => !owned.has(id)).slice(0, count);
    demand(taken.length === count, "ENOSPC", `too few resources of type ${type} are left`);
    for (const id of taken) owned.add(id);
    return taken;
  }

  /** Intel's driver frees a TCAM entry without rewriting it, so it must stop matching by itself. */
  free(type: number, id: number, tables: Tables): void {
    demand(this.of(type).delete(id), "ENOENT", `resource ${id} of type ${type} is not allocated`);
    if (type === ResourceType.HASH_TCAM) tables.hash.clearTcamEntry(id);
    if (type === ResourceType.DIRECTOR_TCAM) tables.director.clearTcamEntry(id);
  }

  /** Frees all that does not outlast a reset of the function. */
  afterFunctionReset(tables: Tables): Resources {
    for (const [type, owned] of this.owned)
      if (!KEPT.includes(type)) for (const id of owned) this.free(type, id, tables);
    return this;
  }

  afterCoreReset(): void {
    for (const owned of this.owned.values()) owned.clear();
  }
}
