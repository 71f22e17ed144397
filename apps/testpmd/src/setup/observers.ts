import type { EalOptions } from "@burstline/config";
import type { Testpmd } from "../testpmd.ts";

/** Returns what ends them. */
export async function startObservers(_testpmd: Testpmd, _eal: EalOptions): Promise<() => Promise<void>> {
  return async () => {};
}
