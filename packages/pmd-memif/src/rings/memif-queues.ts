// The data path. Recipes name these exports. Without a ring, each makes a queue that carries nothing.
export { memifRx } from "./rx.ts";
export { memifTx } from "./tx.ts";
