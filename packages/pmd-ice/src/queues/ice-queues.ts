// The data path. Recipes name these exports.
import { type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";
import { type RxArgs, ScalarRx, VectorRx } from "./rx.ts";
import { ScalarTx, type TxArgs, VectorTx } from "./tx.ts";

export const scalarRx = (args: RxArgs): RxQueue => new ScalarRx(args);
export const vectorRx = (args: RxArgs): RxQueue => new VectorRx(args);
export const scalarTx = (args: TxArgs): TxQueue => new ScalarTx(args);
export const vectorTx = (args: TxArgs): TxQueue => new VectorTx(args);

/** These stand in while the card's queues are set up again. */
export const pausedRx = (): RxQueue => ({ receive() {} });
export const pausedTx = (): TxQueue => ({ transmit: (burst) => (burst.count === 0 ? TxStatus.Sent : TxStatus.Full) });

export const noTx = (): TxQueue => ({ transmit: (burst) => (burst.count === 0 ? TxStatus.Sent : TxStatus.Gone) });
