import { Burst, followRecipe, MAX_BURST, type Recipe } from "@burstline/core";
import { type TxQueue, TxStatus } from "@burstline/ethdev";
import { Workspace } from "../layout.ts";
import { spreadKernels } from "./kernels.ts";
import { lowestSlot, maskOf } from "./slots.ts";

/** By slot. One that is vacant, or whose member is not to send, is undefined. */
export type Slots<T> = readonly (T | undefined)[];

export interface SpreadArgs {
  readonly queues: Slots<Recipe<TxQueue>>;
  readonly workspace: number;
}

/** Notes one of the `usable` slots for each packet in the workspace's choices, and returns the mask of those that it used. */
export type Chooser = (burst: Burst, usable: number) => number;

export const followSlots = (recipes: Slots<Recipe<TxQueue>>): Promise<Slots<TxQueue>> =>
  Promise.all(recipes.map((recipe) => recipe && followRecipe(recipe)));

export function flushAll(queues: Slots<TxQueue>): void {
  for (let slot = 0; slot < queues.length; slot++) queues[slot]?.flush?.();
}

/**
 * Sends each packet by the member that `choose` names. What a member leaves because it has gone is chosen for again at once.
 * What it leaves because it is full stays in the burst, in order: on another link, it would overtake its flow.
 */
export function spreading(queues: Slots<TxQueue>, workspace: number, choose: Chooser): TxQueue {
  const { gather } = spreadKernels();
  const filled = maskOf(queues);
  const lane = new Burst(MAX_BURST, workspace + Workspace.Lane);
  const rest = new Burst(MAX_BURST, workspace + Workspace.Rest);

  /** Returns the mask of the slots that have gone. */
  function sendByEach(burst: Burst, chosen: number): number {
    let gone = 0;
    for (let left = chosen; left !== 0; left &= left - 1) {
      const slot = lowestSlot(left);
      lane.count = gather(burst.table, burst.count, slot, workspace);
      if ((queues[slot] as TxQueue).transmit(lane) === TxStatus.Gone) gone |= 1 << slot;
      if (lane.count > 0) lane.moveTo(rest);
    }
    burst.count = 0;
    if (rest.count > 0) rest.moveTo(burst);
    return gone;
  }

  const sendByOne = (burst: Burst, chosen: number): number =>
    (queues[lowestSlot(chosen)] as TxQueue).transmit(burst) === TxStatus.Gone ? chosen : 0;

  return {
    transmit(burst) {
      let usable = filled;
      while (burst.count > 0) {
        if (usable === 0) return TxStatus.Gone;
        const chosen = choose(burst, usable);
        const gone = (chosen & (chosen - 1)) === 0 ? sendByOne(burst, chosen) : sendByEach(burst, chosen);
        if (gone === 0 && burst.count > 0) return TxStatus.Full;
        usable &= ~gone;
      }
      return TxStatus.Sent;
    },
    flush: () => flushAll(queues),
  };
}
