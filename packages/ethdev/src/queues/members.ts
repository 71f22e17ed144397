// The queues of a port that is made of ports. They are joined in pairs, and not walked in a list, so that V8 sees
// each as a constant and inlines it.
import { followRecipe, type Recipe } from "@burstline/core";
import { type RxQueue, type TxQueue, TxStatus } from "./queue.ts";

/** Each queue is asked first once in `count` calls, so one that always has packets cannot starve the others. */
function inTurn(one: RxQueue, others: RxQueue, count: number): RxQueue {
  let turn = 0;
  return {
    descriptors: one.descriptors && others.descriptors && [...one.descriptors, ...others.descriptors],
    receive(burst) {
      const leads = turn === 0;
      turn = turn + 1 === count ? 0 : turn + 1;
      let busy = !leads && others.receive(burst) === true;
      if (burst.room > 0 && one.receive(burst) === true) busy = true;
      if (leads && burst.room > 0 && others.receive(burst) === true) busy = true;
      return busy;
    },
    setSleeping(sleeping) {
      one.setSleeping?.(sleeping);
      others.setSleeping?.(sleeping);
    },
  };
}

/** What one member has left in the burst because it has gone, the next one sends. Nobody waits for the main thread. */
function fallingBack(preferred: TxQueue, fallback: TxQueue): TxQueue {
  return {
    transmit(burst) {
      const status = preferred.transmit(burst);
      return status === TxStatus.Gone ? fallback.transmit(burst) : status;
    },
    flush() {
      preferred.flush?.();
      fallback.flush?.();
    },
  };
}

export async function roundRobinRx([first, ...rest]: readonly Recipe<RxQueue>[]): Promise<RxQueue> {
  if (!first) return { receive: () => {}, descriptors: [] };
  const queue = await followRecipe(first);
  return rest.length === 0 ? queue : inTurn(queue, await roundRobinRx(rest), rest.length + 1);
}

/** In order of preference. */
export async function fallbackTx([first, ...rest]: readonly Recipe<TxQueue>[]): Promise<TxQueue> {
  if (!first) return { transmit: (burst) => (burst.count === 0 ? TxStatus.Sent : TxStatus.Gone) };
  const queue = await followRecipe(first);
  return rest.length === 0 ? queue : fallingBack(queue, await fallbackTx(rest));
}
