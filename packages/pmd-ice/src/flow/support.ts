import type { FlowItemType, FlowSupport } from "@burstline/ethdev";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";

const items = Object.keys(FLOW_ITEMS) as FlowItemType[];

export const ICE_FLOWS: FlowSupport = { items, actions: ["queue", "rss", "drop", "passthru", "mark", "flag", "count"] };
export const DCF_FLOWS: FlowSupport = { items, actions: ["drop", "vf", "represented_port", "port_representor"] };
