// What a command needs to be so before it acts, with the lines that DPDK refuses with.
import { BurstlineError } from "@burstline/config";
import type { Direction, Port } from "@burstline/ethdev";
import type { Testpmd } from "../testpmd.ts";

export function requireIdle({ forwarding }: Testpmd): void {
  if (forwarding.running) throw new BurstlineError("EBUSY", "Please stop forwarding first");
}

export function requireStopped({ id, state }: Port): void {
  if (state === "started") throw new BurstlineError("EBUSY", `Please stop port ${id} first`);
}

export function requireAllStopped({ runtime }: Testpmd): void {
  if (runtime.ports.some(({ state }) => state === "started"))
    throw new BurstlineError("EBUSY", "Please stop all ports first");
}

export function requireQueue({ nextConfig }: Port, direction: Direction, id: number): void {
  const { count } = nextConfig[direction];
  if (id >= count)
    throw new BurstlineError("EINVAL", `Invalid ${direction.toUpperCase()} queue ${id} (must be < ${count})`);
}

/** The members of a bond start, stop and forward only with it. */
export const withoutMembers = (ports: readonly Port[]): Port[] => ports.filter(({ owner }) => owner === undefined);
