import type { FlowItemType, FlowSupport } from "@burstline/ethdev";

const items: FlowItemType[] = [
  "eth",
  "vlan",
  "ipv4",
  "ipv6",
  "tcp",
  "udp",
  "sctp",
  "icmp",
  "vxlan",
  "geneve",
  "nvgre",
  "gtpu",
  "pppoes",
];

export const ICE_FLOWS: FlowSupport = { items, actions: ["queue", "rss", "drop", "passthru", "mark", "flag", "count"] };
export const DCF_FLOWS: FlowSupport = { items, actions: ["drop", "vf", "represented_port", "port_representor"] };
