import {
  BurstlineError,
  formatPciAddress,
  type MacAddress,
  parsePciAddress,
  quote,
  suggest,
  within,
} from "@burstline/config";
import type { Port, Ports } from "@burstline/ethdev";
import type { BondChanges } from "./bond.ts";
import type { LacpConfig } from "./lacp/config.ts";
import { BONDING_MODES, type BondingMode, XMIT_POLICIES, type XmitPolicy } from "./mode.ts";

/** The longest that a timer can wait. */
export const MAX_MILLISECONDS = 2 ** 31 - 1;

/** What the devargs give. */
export interface BondOptions {
  readonly mode: BondingMode;
  readonly xmitPolicy: XmitPolicy;
  readonly lacp: LacpConfig;
  /** Each is a device's name, a PCI address or a port's id. */
  readonly members: readonly string[];
  readonly primary: string | undefined;
  readonly mac: MacAddress | undefined;
  readonly monitorPeriod: number;
  readonly upDelay: number;
  readonly downDelay: number;
}

export function findPort(ports: Ports, name: string): Port | undefined {
  if (/^\d+$/.test(name)) return ports.get(Number(name));
  return ports.get(/^[\da-f:]+\.[0-7]$/i.test(name) ? formatPciAddress(parsePciAddress(name)) : name);
}

function requirePort(ports: Ports, name: string): Port {
  const port = findPort(ports, name);
  if (port) return port;
  const names = ports.visible.map((each) => each.name);
  const hint = suggest(name, names) || ".";
  throw new BurstlineError("ENODEV", `there is no port ${quote(name)}${hint} A member needs a --vdev or -a of its own`);
}

export function resolveNames(
  all: Ports,
  names: Pick<BondOptions, "members" | "primary">,
): { ports: Port[]; primary: Port | undefined } {
  const ports = names.members.map((name) => within("member", () => requirePort(all, name)));
  const { primary: named } = names;
  const primary = named === undefined ? undefined : within("primary", () => requirePort(all, named));
  const twice = ports.find((port, index) => ports.indexOf(port) < index);
  if (twice) throw new BurstlineError("EINVAL", `${twice.name} is named twice as a member`);
  if (primary && !ports.includes(primary))
    throw new BurstlineError("EINVAL", `primary: ${primary.name} is not among its members`);
  return { ports, primary };
}

/** For programs without types. */
export function checkChanges({ mode, xmitPolicy, monitorPeriod = 0 }: BondChanges): void {
  const refuse = (what: string, value: unknown, valid: string): never => {
    throw new BurstlineError("EINVAL", `${what} is ${valid}, not ${quote(String(value))}`);
  };
  if (mode !== undefined && !BONDING_MODES.includes(mode)) refuse("mode", mode, `one of ${BONDING_MODES.join(", ")}`);
  if (xmitPolicy !== undefined && !XMIT_POLICIES.includes(xmitPolicy))
    refuse("xmitPolicy", xmitPolicy, `one of ${XMIT_POLICIES.join(", ")}`);
  if (!Number.isInteger(monitorPeriod) || monitorPeriod < 0 || monitorPeriod > MAX_MILLISECONDS)
    refuse("monitorPeriod", monitorPeriod, `from 0 to ${MAX_MILLISECONDS}`);
}
