// The data path. Recipes name these exports.
import type { RxQueue, TxQueue } from "@burstline/ethdev";
import { PlainRx, type RxArgs, VectorRx } from "./rx.ts";
import { PlainTx, type TxArgs, VectorTx } from "./tx.ts";

export const plainRx = (args: RxArgs): RxQueue => new PlainRx(args);
export const vectorRx = (args: RxArgs): RxQueue => new VectorRx(args);
export const plainTx = (args: TxArgs): TxQueue => new PlainTx(args);
export const vectorTx = (args: TxArgs): TxQueue => new VectorTx(args);
