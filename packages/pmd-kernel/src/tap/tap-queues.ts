// The data path. Recipes name these exports.
export { tapRx } from "./rx.ts";
export { tapRxStandIn } from "./stand-in.ts";
export { tapTx } from "./tx.ts";
