// The data path. Recipes name these exports.
export { packetRx } from "./rx.ts";
export { packetRxStandIn, packetTxStandIn } from "./stand-in.ts";
export { packetTx } from "./tx.ts";
