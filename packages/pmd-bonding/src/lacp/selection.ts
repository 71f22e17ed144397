// The selection logic of IEEE 802.1AX-2008, 5.4.14, for a system that has one aggregator.
import type { LacpConfig } from "./config.ts";
import type { LacpLink } from "./link.ts";
import { type LacpEnd, LacpState } from "./pdu.ts";

/** Links that could be aggregated with each other. */
type Group = readonly LacpLink[];

/**
 * Two systems that each use one group may choose different ones. The standard has the one with the lower priority give
 * way. Not all do, so the other waits this many times as long, and then gives way itself.
 */
const PATIENCE_OF_HIGHER_PRIORITY = 3;

const systemId = ({ systemPriority, system }: LacpEnd): string =>
  `${systemPriority.toString(16).padStart(4, "0")},${system}`;

/** What the standard calls the LAG ID, less our own system's. */
function groupId({ actor, partner }: LacpLink): string {
  const individual = partner.state & LacpState.AGGREGATION ? "" : actor.portNumber;
  return [actor.key, systemId(partner), partner.key, individual].join();
}

function groupsOf(links: readonly LacpLink[]): Group[] {
  const groups = new Map<string, LacpLink[]>();
  for (const link of links.filter(({ hasPartner, isWithdrawn }) => hasPartner && !isWithdrawn)) {
    const id = groupId(link);
    groups.set(id, [...(groups.get(id) ?? []), link]);
  }
  return [...groups.values()];
}

function isOutOfPatience(group: Group, config: LacpConfig, now: number): boolean {
  const [{ actor, partner }] = group;
  const patience = config.shortTimeoutMs * (systemId(actor) < systemId(partner) ? PATIENCE_OF_HIGHER_PRIORITY : 1);
  return group.every((link) => link.unansweredFor(now) > patience);
}

/** The first number that differs decides, and the greater wins. */
function merits(group: Group, { aggMode }: LacpConfig): number[] {
  const usable = group.filter((link) => link.isCurrent && !link.refused);
  const bandwidth = usable.reduce((sum, { speed }) => sum + speed, 0);
  const byMode = {
    stable: [Number(usable.some((link) => link.isAttached)), bandwidth, usable.length],
    bandwidth: [bandwidth, usable.length],
    count: [usable.length, bandwidth],
  };
  return [Number(usable.length > 0), ...byMode[aggMode], Number(group.some((link) => link.selected === "SELECTED"))];
}

function isBetter(one: readonly number[], other: readonly number[]): boolean {
  const at = one.findIndex((merit, index) => merit !== other[index]);
  return at >= 0 && one[at] > other[at];
}

/** Selects the links of the best group, and has the others stand by. Returns the groups. */
export function select(links: readonly LacpLink[], config: LacpConfig, now: number): Group[] {
  const groups = groupsOf(links);
  const givesWay = groups.some((group) => isOutOfPatience(group, config, now));
  for (const link of links) link.refused = !link.partnerIsInSync && (link.refused || givesWay);
  let [best] = groups;
  for (const group of groups) if (isBetter(merits(group, config), merits(best, config))) best = group;
  for (const group of groups) for (const link of group) link.selected = group === best ? "SELECTED" : "STANDBY";
  return groups;
}
