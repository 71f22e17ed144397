// The data path. Recipes name these exports.
export { tapRx } from "./rx.ts";
export { tapTx } from "./tx.ts";
export { tapRxWarmUp } from "./warm-up.ts";
