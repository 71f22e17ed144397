// A program may have handled every item and action that there was when it was written. So the rules that it gets back
// keep the type that they had then, or it would no longer compile.
import type { RssType } from "../config/offloads.ts";
import type { FlowItem } from "./items.ts";
import type { FlowAction, FlowRss, FlowRule } from "./rule.ts";

type BasicItem =
  "eth" | "vlan" | "pppoes" | "ipv4" | "ipv6" | "tcp" | "udp" | "sctp" | "icmp" | "vxlan" | "geneve" | "nvgre" | "gtpu";

interface BasicRss extends FlowRss {
  readonly types?: readonly (RssType | `l${3 | 4}-${"src" | "dst"}-only`)[];
}

/** It names only the commonest items, actions and RSS types. To see the others in a rule, take it as a `FlowRule`. */
export interface BasicFlowRule extends FlowRule {
  readonly pattern: readonly Extract<FlowItem, { type: BasicItem }>[];
  readonly actions: readonly (
    | Exclude<FlowAction, FlowRss | { port: number } | { type: "meter" | "color" }>
    | BasicRss
  )[];
}
