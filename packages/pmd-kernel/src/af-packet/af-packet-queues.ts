// The data path. Recipes name these exports.
export { packetRx } from "./rx.ts";
export { packetTx } from "./tx.ts";
export { packetRxWarmUp, packetTxWarmUp } from "./warm-up.ts";
