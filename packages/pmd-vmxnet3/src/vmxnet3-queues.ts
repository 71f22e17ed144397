// The data path. Recipes name these exports.
import type { RxQueue, TxQueue } from "@burstline/ethdev";
import { type RxArgs, Vmxnet3Rx } from "./rx.ts";
import { type TxArgs, Vmxnet3Tx } from "./tx.ts";

export const vmxnet3Rx = (args: RxArgs): RxQueue => new Vmxnet3Rx(args);
export const vmxnet3Tx = (args: TxArgs): TxQueue => new Vmxnet3Tx(args);
