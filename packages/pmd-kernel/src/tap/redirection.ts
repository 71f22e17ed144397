// Our traffic-control filters on an interface. Each carries a cookie, so the kernel's own list says which are ours and
// whether the qdisc is too, even after the process that added them has been killed.
import { BurstlineError } from "@burstline/config";
import { type LinkState, links } from "@burstline/linux/kit";
import { type MirredRule, type TrafficFilter, trafficControl } from "./traffic-control.ts";

const COOKIE = Buffer.from("burstline1");
const COOKIE_WITH_QDISC = Buffer.from("burstline1+qdisc");

export type Rule = Omit<MirredRule, "cookie">;

const madeQdisc = ({ cookie }: TrafficFilter): boolean => cookie?.equals(COOKIE_WITH_QDISC) ?? false;
const isOurs = (filter: TrafficFilter): boolean => filter.cookie?.equals(COOKIE) || madeQdisc(filter);

/** The indexes of the interfaces that our filters on this one lead to. */
function targetsOf(link: LinkState): number[] {
  return [...new Set(trafficControl.filters(link).flatMap((filter) => (isOurs(filter) ? [filter.target ?? 0] : [])))];
}

function removeQdiscIfEmpty(link: LinkState): void {
  const left = [...trafficControl.filters(link), ...trafficControl.filters(link, "egress")];
  if (left.length === 0) trafficControl.removeQdisc(link);
}

/** Sends an interface's incoming frames elsewhere, by the first of these rules that matches. */
export function redirect(link: LinkState, rules: readonly Rule[]): void {
  const taken = new Set(trafficControl.filters(link).map(({ priority }) => priority));
  let priority = 1;
  while (taken.has(priority)) priority++;
  const needsQdisc = !trafficControl.hasQdisc(link);
  const cookie = needsQdisc ? COOKIE_WITH_QDISC : COOKIE;
  if (needsQdisc) trafficControl.addQdisc(link);
  try {
    for (const rule of rules) trafficControl.addFilter(link, priority, { ...rule, cookie });
  } catch (error) {
    if (needsQdisc) trafficControl.removeQdisc(link);
    else endRedirection(link);
    throw error;
  }
}

/** How many frames our filters on an interface have failed to pass on. Undefined if it has none. */
export function countRefused(link: LinkState): number | undefined {
  const ours = trafficControl.filters(link).filter(isOurs);
  return ours.length === 0 ? undefined : ours.reduce((total, { refused = 0 }) => total + refused, 0);
}

/** Removes our filters, and the qdisc if we made it and nobody else has come to use it. */
export function endRedirection(link: LinkState): void {
  const ours = trafficControl.filters(link).filter(isOurs);
  for (const priority of new Set(ours.map((filter) => filter.priority))) trafficControl.removeFilters(link, priority);
  if (ours.some(madeQdisc)) removeQdiscIfEmpty(link);
}

/** Clears a remote of what a dead process left. That one's tap has gone or, with no reader, has lost its carrier. */
export function claimRemote(remote: LinkState, tap: LinkState): void {
  const rival = targetsOf(remote)
    .map((index) => (index === 0 || index === tap.index ? undefined : links.find(index)))
    .find((link) => link?.carrier);
  if (rival) throw new BurstlineError("EBUSY", `${remote.name} is already the remote of ${rival.name}`);
  endRedirection(remote);
}

/** Clears a tap that outlived its process, and the remote that it had then. */
export function reclaimTap(tap: LinkState): void {
  for (const index of targetsOf(tap)) {
    const remote = index === 0 ? undefined : links.find(index);
    if (remote && targetsOf(remote).includes(tap.index)) endRedirection(remote);
  }
  endRedirection(tap);
}
