import { BurstlineError } from "@burstline/config";
import { updateDirectory } from "../arena/directory.ts";
import { roundUp } from "../arena/layout.ts";
import { MbufField } from "./layout.ts";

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
