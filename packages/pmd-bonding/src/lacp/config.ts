import { BurstlineError, quote } from "@burstline/config";

export const AGG_MODES = ["stable", "bandwidth", "count"] as const;
export const LACP_RATES = ["slow", "fast"] as const;

/** How a bond in mode 4 speaks LACP. The times are those of DPDK's `rte_eth_bond_8023ad_conf`. */
export interface LacpConfig {
  /**
   * Which group of links carries the traffic, if they lead to different partners or differ in speed: the one with the
   * most bandwidth, or the most links. "stable" starts as "bandwidth" does, and keeps its group while any link of it works.
   */
  readonly aggMode: (typeof AGG_MODES)[number];
  /** How often the partner is asked to send. With "fast", its silence is noticed after the short timeout. */
  readonly rate: (typeof LACP_RATES)[number];
  /** A bond that is not active sends LACPDUs only to a partner that is. */
  readonly active: boolean;
  /** Between LACPDUs, for a partner that asks for the fast rate, and for the slow one. */
  readonly fastPeriodicMs: number;
  readonly slowPeriodicMs: number;
  /** How long the partner may be silent, at the fast rate, and at the slow one. */
  readonly shortTimeoutMs: number;
  readonly longTimeoutMs: number;
  /** How long a link that has found its partner waits for the others. */
  readonly aggregateWaitTimeoutMs: number;
  /** The least time between two LACPDUs on a link. */
  readonly txPeriodMs: number;
  /** A link answers at most ten markers in this time. */
  readonly rxMarkerPeriodMs: number;
  /** How often the state machines run. */
  readonly updateTimeoutMs: number;
}

export const DEFAULT_LACP_CONFIG: LacpConfig = {
  aggMode: "stable",
  rate: "slow",
  active: true,
  fastPeriodicMs: 900,
  slowPeriodicMs: 29_000,
  shortTimeoutMs: 3000,
  longTimeoutMs: 90_000,
  aggregateWaitTimeoutMs: 2000,
  txPeriodMs: 500,
  rxMarkerPeriodMs: 2000,
  updateTimeoutMs: 100,
};

const LONGEST_MS = 3_600_000;

const CHOICES: Partial<Record<string, readonly unknown[]>> = {
  aggMode: AGG_MODES,
  rate: LACP_RATES,
  active: [true, false],
};

/** The first of each pair must be the shorter. */
const ORDER = [
  ["fastPeriodicMs", "slowPeriodicMs"],
  ["shortTimeoutMs", "longTimeoutMs"],
  ["fastPeriodicMs", "shortTimeoutMs"],
  ["slowPeriodicMs", "longTimeoutMs"],
  ["txPeriodMs", "shortTimeoutMs"],
  ["updateTimeoutMs", "shortTimeoutMs"],
] as const;

function objectionTo(name: string, value: unknown): string | undefined {
  if (!Object.hasOwn(DEFAULT_LACP_CONFIG, name)) return `there is no setting named ${quote(name)}`;
  const choices = CHOICES[name];
  if (choices) return choices.includes(value) ? undefined : `${name} is one of ${choices.join(", ")}, not ${value}`;
  const isTime = Number.isInteger(value) && (value as number) >= 1 && (value as number) <= LONGEST_MS;
  return isTime ? undefined : `${name} is a whole number from 1 to ${LONGEST_MS}, not ${value}`;
}

/** Throws if any of the changes is wrong. */
export function changedLacpConfig(config: LacpConfig, changes: Partial<LacpConfig>): LacpConfig {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  const next: LacpConfig = { ...config, ...Object.fromEntries(given) };
  const objection = [
    ...given.map(([name, value]) => objectionTo(name, value)),
    ...ORDER.map(([a, b]) => next[a] >= next[b] && `${a} (${next[a]}) must be less than ${b} (${next[b]})`),
  ].find(Boolean);
  if (objection) throw new BurstlineError("EINVAL", `LACP: ${objection}`);
  return next;
}
