import { arena, Burst, MAX_BURST } from "@burstline/core";
import type { Direction } from "../config/configuration.ts";

/** A table of packets for one queue, in the arena. */
export enum Stash {
  /** How many wait in it between calls. */
  Count = 0,
  Table = 64,
}

/** Where a port's queues keep the frames that they are cutting, since a queue object owns nothing. */
export class Stashes {
  private readonly addresses: Record<Direction, Map<number, number>> = { rx: new Map(), tx: new Map() };

  of(direction: Direction, queue: number): number {
    const address =
      this.addresses[direction].get(queue) ?? arena.allocate(Stash.Table + 4 * MAX_BURST, { purpose: "a queue" });
    this.addresses[direction].set(queue, address);
    return address;
  }

  /** No queue may be in use. Tells how many received packets each loses. */
  destroy(report: (queue: number, packets: number) => void): void {
    for (const [queue, address] of this.addresses.rx) {
      const held = new Burst(MAX_BURST, address + Stash.Table);
      held.count = arena.i32[(address + Stash.Count) >> 2];
      if (held.count > 0) report(queue, held.count);
      held.free();
    }
    for (const addresses of Object.values(this.addresses)) {
      for (const address of addresses.values()) arena.free(address);
      addresses.clear();
    }
  }
}
