export { ConsistentHash } from "./consistent-hash.ts";
export { flowHash } from "./flow/hash.ts";
export { type FiveTuple, flowKey } from "./flow/key.ts";
export { type FlowEntry, FlowTable, type FlowTableOptions } from "./flow/table.ts";
export { Lpm, Lpm6 } from "./lpm/lpm.ts";
