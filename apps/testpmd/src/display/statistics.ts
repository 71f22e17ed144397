import type { BitRates } from "@burstline/control";
import { left, lines } from "./format.ts";

export function showXstatNames({ port, names }: { port: number; names: readonly string[] }): string {
  return lines(
    `###### NIC extended statistics of port ${left(port, 2)}`,
    names.map((name, id) => `${String(id).padStart(4)} ${name}`),
  );
}

export const showNumberedXstats = (xstats: readonly { name: string; value: number }[]): string =>
  lines(xstats.map(({ name, value }) => `${name}: ${value}`));

/** By DPDK's names, and in its order. */
export function showBitRates(rates: BitRates & { port: number }): string {
  return lines(
    `###### Bit rates for port ${left(rates.port, 2)}`,
    (["ewma", "mean", "peak"] as const).flatMap((kind) => [
      `${kind}_bits_in: ${rates[`${kind}In`]}`,
      `${kind}_bits_out: ${rates[`${kind}Out`]}`,
    ]),
  );
}
