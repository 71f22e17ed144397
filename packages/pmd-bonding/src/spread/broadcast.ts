import { Burst, MAX_BURST } from "@burstline/core";
import { QueueCounters, type TxQueue, TxStatus } from "@burstline/ethdev";
import { Workspace } from "../layout.ts";
import { copier } from "./copier.ts";
import { flushAll, followSlots, type SpreadArgs } from "./spreading.ts";

/**
 * Each member but the last gets copies, not references: a member may write a tag or a checksum into a frame, or hand it to
 * someone who will. A packet has been sent once any member has taken it, and each member that did not counts one error.
 */
export async function broadcastTx({
  queues,
  workspace,
  counters,
}: SpreadArgs & { readonly counters: number }): Promise<TxQueue> {
  const members = (await followSlots(queues)).filter((queue) => queue !== undefined);
  const copies = new Burst(MAX_BURST, workspace + Workspace.Lane);
  const errors = new QueueCounters(counters);
  const copy = copier();

  function copyAll(burst: Burst): Burst {
    for (let index = 0; index < burst.count; index++) {
      const m = copy(burst.at(index));
      if (m === 0) break;
      copies.push(m);
    }
    return copies;
  }

  return {
    transmit(burst) {
      const { count } = burst;
      let most = 0;
      let all = 0;
      let present = 0;
      for (let index = 0; index < members.length; index++) {
        const offer = index === members.length - 1 ? burst : copyAll(burst);
        const offered = offer.count;
        if (members[index].transmit(offer) !== TxStatus.Gone) {
          present++;
          all += offered - offer.count;
        }
        most = Math.max(most, offered - offer.count);
        copies.free();
      }
      if (burst.count > count - most) burst.freeFront(burst.count - (count - most));
      if (all < present * most) errors.addErrors(present * most - all);
      return burst.count === 0 ? TxStatus.Sent : present === 0 ? TxStatus.Gone : TxStatus.Full;
    },
    flush: () => flushAll(members),
  };
}
