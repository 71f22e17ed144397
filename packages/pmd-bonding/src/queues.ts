// The data path of every mode. Recipes name these exports.

export { albRx } from "./adaptive/alb-rx.ts";
export { albTx } from "./adaptive/alb-tx.ts";
export { ownAddressTx } from "./adaptive/own-address.ts";
export { tlbTx } from "./adaptive/tlb.ts";
export { lacpRx } from "./lacp/rx.ts";
export { lacpTx } from "./lacp/tx.ts";
export { balanceTx } from "./spread/balance.ts";
export { broadcastTx } from "./spread/broadcast.ts";
export { gatedTx } from "./spread/gate.ts";
export { roundRobinTx } from "./spread/round-robin.ts";
export { primaryRx } from "./standby/primary-rx.ts";
