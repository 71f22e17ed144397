// Locks, and entries of shared tables.
import { Lock } from "../function/locks.ts";
import { ResourceType } from "../function/resources.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";
import { claimRecipe, freeRecipe } from "./recipes.ts";

const LOCK_MILLISECONDS: Record<number, number> = {
  [Lock.NVM]: 3000,
  [Lock.PIN]: 3000,
  [Lock.CHANGE]: 1000,
  [Lock.GLOBAL]: 3000,
};
const GlobalStatus = { GRANTED: 0, IN_PROGRESS: 1, ALREADY_LOADED: 2 } as const;

const TYPE = 0x7f;
/** The flow director's filters are asked for by count and get no ids. The model has none to keep track of. */
const FILTER_QUOTAS = [0x22, 0x23];
const SCAN_FROM_BOTTOM = 1 << 12;

export const requestLock: Handler = ({ params }, { pipeline, function: { locks } }) => {
  const lock = params.readUInt16LE(0);
  const access = params.readUInt16LE(2);
  demand(lock in LOCK_MILLISECONDS && (access === 1 || access === 2), "EINVAL", "there is no such lock or access");
  if (lock === Lock.GLOBAL && pipeline.loaded) {
    params.writeUInt16LE(GlobalStatus.ALREADY_LOADED, 12);
    return;
  }
  const left = locks.millisecondsLeft(lock);
  params.writeUInt32LE(left || LOCK_MILLISECONDS[lock], 4);
  if (lock === Lock.GLOBAL) params.writeUInt16LE(left > 0 ? GlobalStatus.IN_PROGRESS : GlobalStatus.GRANTED, 12);
  demand(left === 0, "EBUSY", "the lock is taken");
  locks.take(lock, LOCK_MILLISECONDS[lock]);
};

export const releaseLock: Handler = ({ params }, device) => {
  const lock = params.readUInt16LE(0);
  demand(device.function.locks.release(lock), "EPERM", "the function does not hold that lock");
  if (lock === Lock.GLOBAL) device.function.download = [];
};

/** A quota of the flow director's filters is a number alone, and goes to `onQuota`. */
function* requests(
  params: Buffer,
  buffer: Buffer,
  onQuota?: (filters: number) => void,
): Generator<{ type: number; ids: Buffer }> {
  for (let left = params.readUInt16LE(0), at = 0; left > 0; left--) {
    const header = part(buffer, at, 4);
    const counted = FILTER_QUOTAS.includes(header[0] & TYPE);
    const ids = part(buffer, at + 4, counted ? 2 : 2 * header.readUInt16LE(2));
    if (counted) onQuota?.(header.readUInt16LE(2));
    else yield { type: header.readUInt16LE(0), ids };
    at += 4 + ids.length;
  }
}

export const allocate: Handler = ({ sender, params, buffer }, device) => {
  const addQuota = (filters: number): void => {
    device.function.filterQuota += filters;
  };
  for (const { type, ids } of requests(params, buffer, addQuota)) {
    if ((type & TYPE) === ResourceType.RECIPE) {
      for (let at = 0; at < ids.length; at += 2)
        ids.writeUInt16LE(claimRecipe(type, ids.readUInt16LE(at), sender, device), at);
      continue;
    }
    const taken = device.function.resources.allocate(type & TYPE, ids.length / 2, (type & SCAN_FROM_BOTTOM) !== 0);
    for (const [index, id] of taken.entries()) ids.writeUInt16LE(id, 2 * index);
  }
};

export const free: Handler = ({ sender, params, buffer }, device) => {
  for (const { type, ids } of requests(params, buffer)) {
    for (let at = 0; at < ids.length; at += 2) {
      const id = ids.readUInt16LE(at);
      if ((type & TYPE) === ResourceType.RECIPE) freeRecipe(id, sender, device);
      else device.function.resources.free(type & TYPE, id, device.pipeline.tables);
      device.function.switch.forgetList(type & TYPE, id);
    }
  }
};

export const listAllocated: Handler = ({ params, buffer }, device) => {
  const first = params.readUInt16LE(2);
  const owned = [...device.function.resources.of(params.readUInt16LE(0) & TYPE)];
  const ids = owned.filter((id) => id >= first).sort((a, b) => a - b);
  const listed = ids.splice(0, buffer.length >> 1);
  params.writeUInt16LE(ids[0] ?? 0, 2);
  params.writeUInt16LE(listed.length, 4);
  return new Uint8Array(Uint16Array.from(listed).buffer);
};
