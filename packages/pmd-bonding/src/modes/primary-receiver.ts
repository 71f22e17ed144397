import { arena, type Recipe } from "@burstline/core";
import type { PortSetup, QueueSetup, QueueUse, RxQueue } from "@burstline/ethdev";
import { memberQueues } from "@burstline/ethdev/kit";
import { Signal } from "../layout.ts";
import type { BondMember } from "../member.ts";
import type { BondView, Mode } from "../mode.ts";
import { queueRecipe } from "../recipes.ts";

const TICKS_BETWEEN_SWEEPS = 5;

/** The half of a mode that receives from the primary alone. */
export function primaryReceiver(bond: BondView): Omit<Mode, "txQueue"> {
  let current: BondMember | undefined;
  let former: BondMember | undefined;
  let changes = 0;
  let ticks = 0;
  /** A word for each receive queue, while the bond is started. */
  let handedOver = 0;

  return {
    listensOnPrimary: true,
    receivers: () => (current ? [current] : []),
    start({ rx }: PortSetup) {
      handedOver = arena.allocate(4 * (rx.length + 1), { purpose: "a bond's receive queues" });
      [current, former] = [bond.primary, undefined];
    },
    stop: () => arena.free(handedOver),
    select() {
      if (bond.primary === current) return;
      [current, former] = [bond.primary, current];
      changes++;
      // Queues that have yet to hear of it must not empty the new primary.
      ticks = 0;
    },
    tick() {
      if (++ticks % TICKS_BETWEEN_SWEEPS === 0) arena.i32[(bond.signals + Signal.Sweep) >> 2]++;
    },
    rxQueue({ id, counters }: QueueSetup, use?: QueueUse): Recipe<RxQueue> {
      if (!current) return memberQueues.inTurn([]);
      // What waits in a file is not stale, and must not be lost.
      const backups = bond.present.filter((member) => member !== current && !member.lent.capabilities.lossless);
      return queueRecipe("primaryRx", {
        primary: current.lent.rxQueue(id, use),
        backups: backups.map(({ lent }) => lent.rxQueue(id, { ...use, unmetered: true })),
        former: former ? backups.indexOf(former) : -1,
        changes,
        handedOver: handedOver + 4 * id,
        signals: bond.signals,
        counters,
      });
    },
  };
}
