export { ConsistentHash } from "../tables/consistent-hash.ts";
export { flowHash } from "../tables/flow-hash.ts";
export { flowKey } from "../tables/flow-key.ts";
export { FlowTable, type FlowTableOptions } from "../tables/flow-table.ts";
export { Lpm, Lpm6 } from "../tables/lpm/lpm.ts";
