// The data path. Recipes name these exports.
export { captureRx, emptyRx } from "./rx/queue.ts";
export { captureTx, discardingTx, pipeTx } from "./tx/queue.ts";
