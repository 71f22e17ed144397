// The forwarding engines. They are ordinary stages: each uses only what a user's stage can.
export { csum } from "./csum.ts";
export { csumDump } from "./csum-dump.ts";
export { dump } from "./dump.ts";
export { flowgen } from "./flowgen.ts";
export { icmpecho } from "./icmpecho.ts";
export { icmpechoDump } from "./icmpecho-dump.ts";
export { fiveTupleSwap, io, mac, macswap, rxonly } from "./simple.ts";
export { tag } from "./tag.ts";
export { txonly } from "./txonly.ts";
export { txsplit } from "./txsplit.ts";
