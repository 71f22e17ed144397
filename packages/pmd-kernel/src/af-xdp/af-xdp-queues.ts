// The data path. Recipes name these exports.
export { xdpRx } from "./rx.ts";
export { xdpTx } from "./tx.ts";
