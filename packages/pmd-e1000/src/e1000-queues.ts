// The data path. Recipes name these exports.
import type { RxQueue, TxQueue } from "@burstline/ethdev";
import { E1000Rx, type RxArgs } from "./rx.ts";
import { E1000Tx, type TxArgs } from "./tx.ts";

export const e1000Rx = (args: RxArgs): RxQueue => new E1000Rx(args);
export const e1000Tx = (args: TxArgs): TxQueue => new E1000Tx(args);
