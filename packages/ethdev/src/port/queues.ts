// The queues that this package itself provides. Recipes name these exports.
import { type RxQueue, type TxQueue, TxStatus } from "../queues/queue.ts";

export { pendingRx } from "../pending/rx.ts";
export { pendingTx } from "../pending/tx.ts";
export { fallbackTx, roundRobinRx } from "../queues/members.ts";
export { placingRx } from "../software/buffers.ts";
export { flowRx } from "../software/flow/rx.ts";
export { softwareRx } from "../software/rx.ts";
export { timedTx } from "../software/timed-tx.ts";
export { shapedTx } from "../software/tm/tx.ts";
export { softwareTx } from "../software/tx.ts";

/** Stands in for the queue of a port that is stopped, down or gone. */
export function closedRx(): RxQueue {
  return { receive: () => {}, descriptors: [] };
}

export function closedTx(status: TxStatus): TxQueue {
  return { transmit: (burst) => (burst.count === 0 ? TxStatus.Sent : status) };
}
