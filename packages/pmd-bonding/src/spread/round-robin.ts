import { arena } from "@burstline/core";
import type { TxQueue } from "@burstline/ethdev";
import { Workspace } from "../layout.ts";
import { lowestSlot } from "./slots.ts";
import { followSlots, type SpreadArgs, spreading } from "./spreading.ts";

const { u8, i32 } = arena;

export async function roundRobinTx({ queues, workspace }: SpreadArgs): Promise<TxQueue> {
  /** The slots that have yet to have their turn in this round. */
  const round = (workspace + Workspace.State) >> 2;
  return spreading(await followSlots(queues), workspace, (burst, usable) => {
    let waiting = i32[round] & usable;
    let chosen = 0;
    for (let index = 0; index < burst.count; index++) {
      if (waiting === 0) waiting = usable;
      u8[workspace + Workspace.Choices + index] = lowestSlot(waiting);
      chosen |= waiting & -waiting;
      waiting &= waiting - 1;
    }
    i32[round] = waiting;
    return chosen;
  });
}
