import type { FlowSupport } from "@burstline/ethdev";

export const FLOW_SUPPORT: FlowSupport = {
  items: ["eth", "vlan", "ipv4", "ipv6", "tcp", "udp", "vxlan", "geneve", "nvgre"],
  actions: ["queue", "rss", "drop", "mark", "flag"],
};
