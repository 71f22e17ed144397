import { arena, type Burst, followRecipe, mbuf, type Recipe } from "@burstline/core";
import { QueueCounters, type RxQueue } from "@burstline/ethdev";
import { Signal } from "../layout.ts";

const { i32 } = arena;

/** More than a receive ring holds. It ends the emptying of a queue that never runs dry, such as a null port's. */
const MOST_WAITING = 4096;

interface PrimaryRxArgs {
  readonly primary: Recipe<RxQueue>;
  readonly backups: readonly Recipe<RxQueue>[];
  /** Which of the backups was the primary before, or -1, and how many times the primary has changed. */
  readonly former: number;
  readonly changes: number;
  /** The address of a word of this queue's own: `changes`, once the former primary has been emptied. */
  readonly handedOver: number;
  readonly signals: number;
  readonly counters: number;
}

/**
 * It receives from the primary alone, after what the one before it still had. The backups are emptied now and then, and
 * not at each poll: frames that the far end sends to one just before the bond turns to it must still be there.
 */
export async function primaryRx(args: PrimaryRxArgs): Promise<RxQueue> {
  const primary = await followRecipe(args.primary);
  const backups = await Promise.all(args.backups.map((recipe) => followRecipe(recipe)));
  const counters = new QueueCounters(args.counters);
  const sweep = (args.signals + Signal.Sweep) >> 2;
  const handedOver = args.handedOver >> 2;
  let owed = args.former >= 0 && i32[handedOver] !== args.changes ? MOST_WAITING : 0;
  let swept = i32[sweep];

  function receiveFromFormer(burst: Burst): void {
    const { room } = burst;
    backups[args.former].receive(burst);
    owed = burst.room > 0 ? 0 : Math.max(0, owed - room);
    if (owed === 0) i32[handedOver] = args.changes;
  }

  function discard(backup: RxQueue, burst: Burst): void {
    const first = burst.count;
    for (let dropped = 0; dropped < MOST_WAITING; ) {
      backup.receive(burst);
      if (burst.count === first) return;
      for (let index = first; index < burst.count; index++) mbuf.free(burst.at(index));
      counters.addFiltered(burst.count - first);
      dropped += burst.count - first;
      burst.count = first;
    }
  }

  function tidy(burst: Burst): void {
    if (owed > 0) receiveFromFormer(burst);
    else for (let index = 0; index < backups.length; index++) discard(backups[index], burst);
    swept = i32[sweep];
  }

  return {
    descriptors: primary.descriptors,
    receive(burst) {
      if (owed > 0 || swept !== i32[sweep]) tidy(burst);
      return burst.room > 0 && primary.receive(burst);
    },
    setSleeping: (sleeping) => primary.setSleeping?.(sleeping),
  };
}
