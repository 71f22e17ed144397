import type { DeviceTotals } from "../port/statistics.ts";

type Counts = Readonly<Record<string, number | undefined>>;

function add(sums: Counts = {}, more: Counts = {}, sign = 1): Record<string, number> {
  const result = new Map(Object.entries(sums as Record<string, number>));
  for (const [name, value = 0] of Object.entries(more)) result.set(name, (result.get(name) ?? 0) + sign * value);
  return Object.fromEntries(result);
}

const prefixed = (label: string, counts: Counts = {}): Counts =>
  Object.fromEntries(Object.entries(counts).map(([name, value]) => [`${label}_${name}`, value]));

/** What a device has counted since it had `zero`. */
export function totalsSince(zero: DeviceTotals = {}, now: DeviceTotals = {}): DeviceTotals {
  return { stats: add(now.stats, zero.stats, -1), xstats: add(now.xstats, zero.xstats, -1), gauges: now.gauges };
}

/** The sum of what members count outside their queues. It never goes backwards when one leaves. */
export class MemberTotals {
  private departedStats: Counts = {};
  private readonly departedXstats = new Map<string, Counts>();

  retire(label: string, { stats, xstats }: DeviceTotals): void {
    this.departedStats = add(this.departedStats, stats);
    this.departedXstats.set(label, add(this.departedXstats.get(label), xstats));
  }

  /** A member's extended statistics have its label in front. */
  sum(members: readonly { readonly label: string; readonly totals: DeviceTotals }[]): DeviceTotals {
    let stats = add(this.departedStats);
    const [xstats, gauges] = [{}, {}];
    for (const { label, totals } of members) {
      stats = add(stats, totals.stats);
      Object.assign(xstats, prefixed(label, add(this.departedXstats.get(label), totals.xstats)));
      Object.assign(gauges, prefixed(label, totals.gauges));
    }
    return { stats, xstats, gauges };
  }
}
