import { inspect } from "node:util";
import { BurstlineError } from "@burstline/config";
import { CACHE_LINE, Root } from "./layout.ts";
import { u8 } from "./memory.ts";

/** For the `at` of a class whose state is in the arena: refuses what cannot be the address of an allocated block. */
export function checkHandle(owner: string, address: number): number {
  if (Number.isInteger(address) && address >= Root.Heap && address < u8.length && address % CACHE_LINE === 0)
    return address;
  const given = inspect(address, { depth: -1 });
  throw new BurstlineError("EINVAL", `${owner}.at takes the address of one that has been made, not ${given}`);
}
