import type { Color } from "@burstline/core";
import { RSS_TYPES, type RssType } from "../config/offloads.ts";
import type { FlowItem, FlowItemType } from "./items.ts";
import type { MeterSource } from "./meter-source.ts";

/** A port's own types, and those that only a rule can name. */
export const FLOW_RSS_TYPES = [
  ...RSS_TYPES,
  // Each adds a field or two to the hash.
  ...(["eth", "c-vlan", "s-vlan", "pppoe", "gtpu", "esp", "ah", "l2tpv3", "l2tpv2", "pfcp"] as const),
  ...(["ipv4-chksum", "l4-chksum"] as const),
  // Each narrows the others: to one address, one port, or the first bits of IPv6 addresses.
  ...(["l2-src-only", "l2-dst-only", "l3-src-only", "l3-dst-only", "l4-src-only", "l4-dst-only"] as const),
  ...(["l3-pre32", "l3-pre40", "l3-pre48", "l3-pre56", "l3-pre64", "l3-pre96"] as const),
] as const;
export const FLOW_RSS_FUNCTIONS = ["default", "toeplitz", "simple_xor", "symmetric_toeplitz"] as const;

/** By the value of `Color`. */
export const COLOR_NAMES = ["green", "yellow", "red"] as const;

const endingIn = (...endings: string[]): RssType[] => RSS_TYPES.filter((type) => endings.includes(type.slice(4)));

/** DPDK's words for several hash types at once. */
export const RSS_GROUPS = {
  all: [...RSS_TYPES],
  default: [...RSS_TYPES],
  ip: endingIn("", "-frag", "-other"),
  tcp: endingIn("-tcp"),
  udp: endingIn("-udp"),
  sctp: endingIn("-sctp"),
  none: [],
} satisfies Record<string, RssType[]>;

export interface FlowRss {
  readonly type: "rss";
  /** The group that the hash chooses from. With none, the rule only says how its packets are hashed. */
  readonly queues?: readonly number[];
  /** With none, the port's own. The same goes for the key. */
  readonly types?: readonly (typeof FLOW_RSS_TYPES)[number][];
  readonly key?: Uint8Array;
  readonly func?: (typeof FLOW_RSS_FUNCTIONS)[number];
  /** 1 hashes the outermost headers and 2 those in a tunnel. 0 leaves it to the port. */
  readonly level?: number;
}

export type FlowAction =
  | { readonly type: "queue"; readonly index: number }
  | FlowRss
  | { readonly type: "drop" }
  | { readonly type: "passthru" }
  | { readonly type: "mark"; readonly id: number }
  | { readonly type: "flag" }
  | { readonly type: "count" }
  /** Through one of `port.meters`, whose policy may drop the packet or send it elsewhere. A rule may have several. */
  | { readonly type: "meter"; readonly id: number }
  /** Only for a meter's policy: the colour that the packet leaves with. */
  | { readonly type: "color"; readonly color: Color }
  /** `original` means the function that makes the rule, whatever `id` is. */
  | { readonly type: "vf"; readonly id: number; readonly original?: boolean }
  /** To the function that this port stands for: the VF behind a representor. */
  | { readonly type: "represented_port"; readonly port: number }
  /** To this port itself. A queue or a group of its queues may be named too. */
  | { readonly type: "port_representor"; readonly port: number };

export type FlowActionType = FlowAction["type"];

/** What to do with the received packets that fit a pattern. */
export interface FlowRule {
  /** The lowest number wins. The default is 0. */
  readonly priority?: number;
  /** From the outermost header inward. */
  readonly pattern: readonly FlowItem[];
  readonly actions: readonly FlowAction[];
}

/** An item as a driver gets it: bytes in the layout of the header, with every bit outside the mask cleared, but in a raw packet. */
export interface CheckedItem {
  readonly type: FlowItemType;
  readonly spec: Uint8Array;
  readonly mask: Uint8Array;
  /** Undefined unless some field is a range. It equals `spec` in the other fields. */
  readonly last: Uint8Array | undefined;
  /** The fields of which the mask has any bit. */
  readonly fields: readonly string[];
  /** The fields that are ranges. No two of them overlap. */
  readonly ranges: readonly string[];
  /** What `has_vlan`, `has_more_vlan` or `has_frag_ext` asks for. Only an engine whose support has `flags` gets it. */
  readonly flag?: boolean;
  /** Of a raw item alone, whose `spec` and `mask` are as long as its pattern. */
  readonly raw?: {
    /** It is a whole packet, and the only item: packets with the same headers fit, if the masked bits are the same. */
    readonly packet: boolean;
    readonly offset: number;
    readonly relative: boolean;
  };
}

/** A rule whose values are in range, whose headers can follow each other, and whose actions do not conflict. */
export interface CheckedRule {
  readonly priority: number;
  readonly pattern: readonly CheckedItem[];
  readonly actions: readonly FlowAction[];
  /** As the program wrote it, for a device that passes it on to other ports. */
  readonly given: FlowRule;
  /** @internal Only if it has a meter action. */
  readonly meters?: MeterSource;
}
