// What an lcore imports.
export { vhostRx } from "./rx.ts";
export { vhostTx } from "./tx.ts";
