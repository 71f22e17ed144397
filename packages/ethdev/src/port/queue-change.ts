// Giving one stopped queue of a started port what has been edited since, as DPDK's queue setup at run time does.
import { isDeepStrictEqual } from "node:util";
import { BurstlineError } from "@burstline/config";
import type { Direction, PortSetup } from "../config/configuration.ts";
import type { DesiredState } from "./desired-state.ts";
import type { Device } from "./device.ts";

/** `wanted` is what the port's next start would give it. */
export async function changeQueue(
  { device, desired }: { readonly device: Device; readonly desired: DesiredState },
  wanted: PortSetup,
  direction: Direction,
  id: number,
): Promise<void> {
  const present = desired.setup as PortSetup;
  const [old, next] = [present, wanted].map((setup) => setup[direction][id]);
  if (!old || !next) throw new BurstlineError("EINVAL", `it has no ${direction} queue ${id}`);
  if (!desired.isQueueStopped(direction, id))
    throw new BurstlineError("EBUSY", `stop ${direction} queue ${id} before you set it up`);
  // Offloads and the pool belong to the port's configuration.
  const queue = { ...next, offloads: old.offloads, pool: old.pool };
  if (isDeepStrictEqual(queue, old)) return;
  const { rxSegments, rxPools } = wanted;
  const setup = {
    ...present,
    ...(direction === "rx" && { rxSegments, rxPools }),
    [direction]: present[direction].with(id, queue),
  };
  if (device.changeQueues) await device.changeQueues(setup);
  else if (!device.softwareOffloads || queue.descriptors !== old.descriptors)
    throw new BurstlineError("ENOTSUP", "it cannot set up a queue while it runs: stop the port first");
  desired.setup = setup;
  desired.setQueueStopped(old, false);
  desired.setQueueStopped(queue, true);
}
