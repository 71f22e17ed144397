export { ConsistentHash } from "./consistent-hash.ts";
export { flowHash } from "./flow-hash.ts";
export { flowKey } from "./flow-key.ts";
export { FlowTable, type FlowTableOptions } from "./flow-table.ts";
export { Lpm, Lpm6 } from "./lpm/lpm.ts";
