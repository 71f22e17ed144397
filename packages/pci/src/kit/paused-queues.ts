// Recipes name these exports.
import { type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";

/** These two stand in while the card's queues are set up again. */
export const pausedRx = (): RxQueue => ({ receive() {} });
export const pausedTx = (): TxQueue => ({ transmit: (burst) => (burst.count === 0 ? TxStatus.Sent : TxStatus.Full) });
