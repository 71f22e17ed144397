// The data path. Recipes name these exports.
import { type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";
import { LegacyRx } from "./legacy-rx.ts";
import { type RxArgs, ScalarRx, VectorRx } from "./rx.ts";
import { SplitRx } from "./split-rx.ts";
import { ScalarTx, type TxArgs, VectorTx } from "./tx.ts";

export const scalarRx = (args: RxArgs): RxQueue => new ScalarRx(args);
export const legacyRx = (args: RxArgs): RxQueue => new LegacyRx(args);
export const splitRx = (args: RxArgs): RxQueue => new SplitRx(args);
export const vectorRx = (args: RxArgs): RxQueue => new VectorRx(args);
export const scalarTx = (args: TxArgs): TxQueue => new ScalarTx(args);
export const vectorTx = (args: TxArgs): TxQueue => new VectorTx(args);

/** For a representor, and for a mirror's port, which has nothing to receive while it is stopped, and never sends. */
export const noRx = (): RxQueue => ({ receive() {} });
export const noTx = (): TxQueue => ({ transmit: (burst) => (burst.count === 0 ? TxStatus.Sent : TxStatus.Gone) });
