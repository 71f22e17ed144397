// Which ports a bond may take.
import { BurstlineError } from "@burstline/config";
import type { Port, Probe } from "@burstline/ethdev";
import { bondOf } from "./bond.ts";
import type { BondingMode } from "./mode.ts";

/** As in DPDK: LACP speaks for one link at a time. */
export function refuseStacking(mode: BondingMode, ports: readonly Port[]): void {
  const inner = mode === "802.3ad" && ports.find((port) => bondOf(port));
  if (inner) throw new BurstlineError("EINVAL", `in 802.3ad mode no member can be a bond, and port ${inner.id} is one`);
}

export function checkAdmission(bond: Pick<Probe<unknown>, "name" | "ports">, mode: BondingMode, port: Port): void {
  refuseStacking(mode, [port]);
  for (let above = bond.ports.get(bond.name); above?.owner; above = bond.ports.get(above.owner))
    if (above.owner === port.name) throw new BurstlineError("EINVAL", `it is itself inside ${port.name}`);
  if (port.owner !== undefined)
    throw new BurstlineError("EBUSY", `${port.name} cannot be a member: it belongs to ${port.owner} already`);
  if (port.name === bond.name) throw new BurstlineError("EINVAL", "a bond cannot be its own member");
  if (port.inUse) throw new BurstlineError("EBUSY", `${port.name} cannot be a member while it is forwarding`);
}
