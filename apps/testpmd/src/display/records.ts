// The lines of --record-burst-stats and --record-core-cycles.
import type { CycleStats } from "@burstline/runtime";
import { sum } from "./format.ts";

/** The shares of empty bursts and of the two commonest sizes. Each is rounded down, and the last is what is left. */
export function showBursts(side: "RX" | "TX", counts: readonly number[] = []): string | undefined {
  const total = sum(counts, (count) => count);
  if (total === 0) return undefined;
  const sizes = [...counts.keys()].filter((size) => size > 0 && counts[size] > 0);
  const named = [0, ...sizes.sort((one, other) => counts[other] - counts[one]).slice(0, 2)];
  const labels = [...named.map((size) => `${size} pkts`), ...(sizes.length > 2 ? ["other"] : [])];
  const shares = named.slice(0, labels.length - 1).map((size) => Math.floor((100 * counts[size]) / total));
  shares.push(100 - sum(shares, (share) => share));
  return `  ${side}-bursts : ${total} [${labels.map((label, at) => `${shares[at]}% of ${label}`).join(" + ")}]`;
}

export function showCycles({ hertz, lcores }: CycleStats, engine: string, packets: number): string {
  const cycles = sum(lcores, ({ busy }) => busy);
  const totals = `total cycles=${cycles} / total ${engine} packets=${packets}`;
  return `\n  CPU cycles/packet=${(cycles / packets).toFixed(2)} (${totals}) at ${Math.floor(hertz / 1e6)} MHz Clock`;
}
