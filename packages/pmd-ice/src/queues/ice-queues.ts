// The data path. Recipes name these exports.
import type { RxQueue, TxQueue } from "@burstline/ethdev";
import { type RxArgs, ScalarRx, VectorRx } from "./rx.ts";
import { ScalarTx, type TxArgs, VectorTx } from "./tx.ts";

export const scalarRx = (args: RxArgs): RxQueue => new ScalarRx(args);
export const vectorRx = (args: RxArgs): RxQueue => new VectorRx(args);
export const scalarTx = (args: TxArgs): TxQueue => new ScalarTx(args);
export const vectorTx = (args: TxArgs): TxQueue => new VectorTx(args);
