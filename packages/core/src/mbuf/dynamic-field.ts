import { BurstlineError } from "@burstline/config";
import { readDirectory, updateDirectory } from "../arena/directory.ts";
import { roundUp } from "../arena/layout.ts";
import { MbufField } from "../layouts/mbuf.ts";

/**
 * Reserves bytes in every mbuf, aligned to their size up to 8, and returns their offset: the field of `m` is at the
 * address `m + offset`. The same name gives the same offset on every thread. Allocation does not clear the field.
 */
export function registerDynamicField(name: string, size: number): number {
  if (!Number.isInteger(size) || size < 1) throw new BurstlineError("EINVAL", `mbuf field ${name}: bad size ${size}`);
  return updateDirectory(({ dynamicFields }) => {
    const known = dynamicFields.find((field) => field.name === name);
    if (known?.size === size) return known.offset;
    if (known) throw new BurstlineError("EEXIST", `mbuf field ${name} is already registered with ${known.size} bytes`);

    const used = Math.max(MbufField.Dynamic, ...dynamicFields.map((field) => field.offset + field.size));
    const offset = roundUp(used, Math.min(8, size & -size));
    if (offset + size > MbufField.Buffer) {
      throw new BurstlineError("ENOMEM", `mbuf field ${name} needs ${size} bytes; ${MbufField.Buffer - used} are left`);
    }
    dynamicFields.push({ name, offset, size });
    return offset;
  });
}

/** The offset in an mbuf of a field that any thread has registered. */
export function findDynamicField(name: string): number | undefined {
  return readDirectory().dynamicFields.find((field) => field.name === name)?.offset;
}

const FIRST_FLAG = 24;
const MAX_FLAGS = 7;

/** Reserves a bit of `mbuf.rxFlags`, which allocation does clear, and returns its mask. */
export function registerDynamicFlag(name: string): number {
  return updateDirectory(({ dynamicFlags }) => {
    if (!dynamicFlags.includes(name) && dynamicFlags.push(name) > MAX_FLAGS) {
      throw new BurstlineError("ENOMEM", `mbuf flag ${name}: all ${MAX_FLAGS} dynamic flags are taken`);
    }
    return 1 << (FIRST_FLAG + dynamicFlags.indexOf(name));
  });
}

/** The mask of a flag that any thread has registered. */
export function findDynamicFlag(name: string): number | undefined {
  const index = readDirectory().dynamicFlags.indexOf(name);
  return index < 0 ? undefined : 1 << (FIRST_FLAG + index);
}
