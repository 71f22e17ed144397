import { FLOW_ITEMS, type FlowItemType, type FlowSupport } from "@burstline/ethdev";

const items = Object.keys(FLOW_ITEMS) as FlowItemType[];

export const ICE_FLOWS: FlowSupport = { items, actions: ["queue", "rss", "drop", "passthru", "mark", "flag", "count"] };
export const DCF_FLOWS: FlowSupport = { items, actions: ["drop", "vf"] };
