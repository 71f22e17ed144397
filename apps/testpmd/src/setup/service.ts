import type { EalOptions } from "@burstline/config";
import type { Testpmd } from "../testpmd.ts";

/** Returns what ends it. */
export async function startService(_testpmd: Testpmd, _eal: EalOptions): Promise<() => Promise<void>> {
  return async () => {};
}
