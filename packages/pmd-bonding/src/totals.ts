import type { DeviceTotals, Port } from "@burstline/ethdev";

type Counts = Readonly<Record<string, number>>;

interface Reading {
  readonly stats: Counts;
  readonly xstats: Counts;
}

/** The extended statistics that mean the same on every port. A member's others are to be read on the member. */
const SUMMED = /^(?:[rt]x_q\d+_(?:packets|bytes|errors)|[rt]x_gso_\w+|rx_sw_flow_\w+|rx_filtered_packets)$/;

const NOTHING: Reading = { stats: {}, xstats: {} };

function combine(a: Reading, b: Reading, sign = 1): Reading {
  const add = (sums: Counts, more: Counts): Counts => ({
    ...sums,
    ...Object.fromEntries(Object.entries(more).map(([name, value]) => [name, (sums[name] ?? 0) + sign * value])),
  });
  return { stats: add(a.stats, b.stats), xstats: add(a.xstats, b.xstats) };
}

const read = (port: Port): Reading => ({
  stats: { ...port.stats("probe") },
  xstats: Object.fromEntries(Object.entries(port.xstats("probe")).filter(([name]) => SUMMED.test(name))),
});

/** The sum of what the members have counted while they were in the bond. It never goes backwards. */
export class BondTotals {
  private departed = NOTHING;
  private readonly members = new Map<Port, { readonly zero: Reading; last: Reading }>();

  add(port: Port): void {
    const zero = read(port);
    this.members.set(port, { zero, last: zero });
  }

  /** A port that closes forgets its counts, so they are noted whenever it changes. Returns them. */
  note(port: Port): Reading {
    const member = this.members.get(port);
    if (!member) return NOTHING;
    if (port.state !== "closed") member.last = read(port);
    return combine(member.last, member.zero, -1);
  }

  remove(port: Port): void {
    this.departed = combine(this.departed, this.note(port));
    this.members.delete(port);
  }

  sum(): DeviceTotals {
    return [...this.members.keys()].reduce((sum, port) => combine(sum, this.note(port)), this.departed);
  }
}
