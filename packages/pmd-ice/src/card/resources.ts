// What the firmware hands out among the card's functions: locks, and entries of its tables.

import { packFields } from "@burstline/pci/kit";
import type { AdminQueue } from "./admin-queue.ts";
import { halfAt, wordAt } from "./fields.ts";

/** A way to the firmware: the PF's own, or the DCF's through the PF. */
export interface Commands extends Pick<AdminQueue, "send" | "alive"> {
  readonly hardware: Pick<AdminQueue["hardware"], "waitFor">;
}

const LOCKS = {
  NVM: { id: 1, access: 1, holdMs: 3000 },
  change: { id: 3, access: 2, holdMs: 1000 },
  "global configuration": { id: 4, access: 2, holdMs: 3000 },
} as const;

const GlobalLock = { SUCCESS: 0, DONE: 2 } as const;

/**
 * Does nothing and returns undefined if the lock is the global one, and another function has done the work. See
 * `ice_acquire_res` and `ice_release_res`.
 */
export async function withLock<T>(
  admin: Commands,
  name: keyof typeof LOCKS,
  work: () => Promise<T>,
): Promise<T | undefined> {
  const { id, access, holdMs } = LOCKS[name];
  let status: number = GlobalLock.SUCCESS;
  await admin.hardware.waitFor(`the ${name} lock`, 2 * holdMs, async () => {
    const parameters = [halfAt(0, id), halfAt(2, access), wordAt(4, holdMs)];
    const reply = await admin.send("REQ_RES", { parameters, tolerate: ["EBUSY", "EEXIST"] });
    if (name === "global configuration") status = reply.parameters.readUInt16LE(12);
    return status === GlobalLock.DONE || (status === GlobalLock.SUCCESS && reply.result === "OK");
  });
  if (status === GlobalLock.DONE) return undefined;
  try {
    return await work();
  } finally {
    if (admin.alive) await admin.send("RELEASE_RES", { parameters: [halfAt(0, id)], tolerate: "any" });
  }
}

const IGNORE_INDEX = 1 << 13;
const SCAN_BOTTOM = 1 << 12;
const SHARED = 1 << 7;
const SUBSCRIBE_SHARED = 1 << 14;
const SUBSCRIBE_CTL = 1 << 15;
const TYPE = 0x7f;
const MOST_LISTED = 1024;

/** Intel's `ICE_AQC_RES_TYPE_` names, with the flags that each is asked for with. */
const RESOURCES = {
  VSI_LIST_PRUNE: 0x04,
  RECIPE: 0x05 | SHARED,
  SUBSCRIBABLE_RECIPE: 0x05 | SUBSCRIBE_SHARED,
  FDIR_COUNTER_BLOCK: 0x21,
  FDIR_GUARANTEED_ENTRIES: 0x22,
  FDIR_SHARED_ENTRIES: 0x23,
  FD_PROF_BLDR_PROFID: 0x58 | IGNORE_INDEX,
  FD_PROF_BLDR_TCAM: 0x59 | IGNORE_INDEX | SCAN_BOTTOM,
  HASH_PROF_BLDR_PROFID: 0x60 | IGNORE_INDEX,
  HASH_PROF_BLDR_TCAM: 0x61 | IGNORE_INDEX | SCAN_BOTTOM,
} as const;

export type Resource = keyof typeof RESOURCES;

/** The entry is the function's until it is freed, or until the next reset. See `ice_alloc_hw_res`. */
export async function allocateResource(admin: Commands, type: Resource): Promise<number> {
  const data = packFields(6, halfAt(0, RESOURCES[type]), halfAt(2, 1));
  return (await admin.send("ALLOC_RES", { parameters: [halfAt(0, 1)], data })).data.readUInt16LE(4);
}

/**
 * The function's pools of flow director filters. Without them only those rules fail, so a refusal is let pass. See
 * `ice_alloc_fd_guar_item` and `ice_alloc_fd_shrd_item`.
 */
export async function reserveFilters(admin: Commands, own: number, shared: number): Promise<void> {
  for (const [type, count] of [
    [RESOURCES.FDIR_GUARANTEED_ENTRIES, own],
    [RESOURCES.FDIR_SHARED_ENTRIES, shared],
  ]) {
    const data = packFields(6, halfAt(0, type), halfAt(2, count));
    await admin.send("ALLOC_RES", { parameters: [halfAt(0, 1)], data, tolerate: "any" });
  }
}

/** See `ice_get_hw_res`. */
export async function allocatedResources(admin: Commands, type: Resource): Promise<number[]> {
  const parameters = [halfAt(0, (RESOURCES[type] & TYPE) | SHARED), halfAt(2, 1)];
  const reply = await admin.send("GET_ALLOCD_RES_DESC", { parameters, data: 2 * MOST_LISTED });
  const count = Math.min(reply.parameters.readUInt16LE(4), reply.data.length >> 1);
  return Array.from({ length: count }, (_, index) => reply.data.readUInt16LE(2 * index));
}

/** The firmware refuses for one that is not subscribable, which is no fault. See `ice_subscribe_recipe`. */
export async function subscribeToRecipe(admin: Commands, number: number): Promise<void> {
  const data = packFields(6, halfAt(0, RESOURCES.SUBSCRIBABLE_RECIPE | SUBSCRIBE_CTL), halfAt(2, 1), halfAt(4, number));
  await admin.send("ALLOC_RES", { parameters: [halfAt(0, 1)], data, tolerate: "any" });
}

/** Older firmware cannot take some types back. Those stay the function's. See `ice_free_hw_res`. */
export async function freeResource(admin: Commands, type: Resource, id: number): Promise<void> {
  const data = packFields(
    6,
    halfAt(0, RESOURCES[type] & ~(SCAN_BOTTOM | SUBSCRIBE_SHARED)),
    halfAt(2, 1),
    halfAt(4, id),
  );
  await admin.send("FREE_RES", { parameters: [halfAt(0, 1)], data, tolerate: "any" });
}
