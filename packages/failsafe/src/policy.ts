// Which sub-device transmits. It is a pure function of the devices and the time.

export interface Policy {
  /** "link" also leaves a device whose link is down. */
  readonly failover: "removal" | "link";
  /** How long a better device must have been fit before traffic leaves a fit one for it, in milliseconds. */
  readonly failbackDelay: number;
}

export interface Candidate {
  /** When it last became fit to transmit, while it is. */
  readonly fitSince: number | undefined;
}

export interface Choice<T> {
  readonly active: T | undefined;
  /** When the choice will change by itself, if it will. */
  readonly reviewAt: number | undefined;
}

/** `present` is in order of preference. */
export function choose<T extends Candidate>(
  present: readonly T[],
  current: T | undefined,
  delay: number,
  now: number,
): Choice<T> {
  const fit = present.filter(({ fitSince }) => fitSince !== undefined);
  const stillHere = present.find((each) => each === current);
  // With nothing fit, moving would gain nothing.
  if (fit.length === 0) return { active: stillHere ?? present[0], reviewAt: undefined };
  const dueAt = ({ fitSince = 0 }: T): number => fitSince + delay;
  const active = fit.find((each) => each === current || dueAt(each) <= now) ?? fit[0];
  const better = fit.slice(0, fit.indexOf(active));
  return { active, reviewAt: better.length > 0 ? Math.min(...better.map(dueAt)) : undefined };
}
