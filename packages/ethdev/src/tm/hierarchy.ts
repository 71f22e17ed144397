// What a traffic manager is told, as plain data.

export type TmColor = "green" | "yellow" | "red";

export const TM_COLORS: readonly TmColor[] = ["green", "yellow", "red"];

/** In bytes a second and bytes, or in packet mode, packets a second and packets. */
export interface TokenBucketParams {
  /** 0 means that there is no such bucket. */
  readonly rate: number;
  /** The longest burst. With 0 the port chooses. */
  readonly size: number;
}

export interface ShaperProfile {
  /** The rate that a node gets before its siblings get more than theirs. */
  readonly committed: TokenBucketParams;
  /** The rate that it never exceeds. */
  readonly peak: TokenBucketParams;
  /** Added to each frame's length, which has no FCS. 24 counts all that Ethernet takes on the wire. */
  readonly lengthAdjust: number;
  readonly packetMode: boolean;
}

/** What is left out is 0 or false. */
export interface ShaperProfileOptions {
  readonly committed?: Partial<TokenBucketParams>;
  readonly peak?: Partial<TokenBucketParams>;
  readonly lengthAdjust?: number;
  readonly packetMode?: boolean;
}

/** Random early detection. Thresholds of 0 turn it off for a colour. */
export interface RedParams {
  /** While the queue's average length is below this, nothing is dropped. */
  readonly minThreshold: number;
  /** From this on, everything is. */
  readonly maxThreshold: number;
  /** Just below `maxThreshold`, one packet in this many is. */
  readonly maxProbabilityInverse: number;
  /** Each packet moves the average 1 / 2^weightLog2 of the way to the present length. */
  readonly weightLog2: number;
}

export interface WredProfile extends Readonly<Record<TmColor, RedParams>> {
  /** The thresholds count packets, not bytes. */
  readonly packetMode: boolean;
}

/** Congestion management: which packet a leaf drops. */
export type TmCman = "tail_drop" | "head_drop" | "wred";

export type TmWeightMode = "bytes" | "packets";

/** A node's place under its parent. */
export interface TmPlace {
  /** Only the root has none. */
  readonly parent?: number | undefined;
  /** 0, the default, is served first. */
  readonly priority?: number;
  /** Its share among siblings of the same priority. The default is 1. */
  readonly weight?: number;
}

interface CommonOptions extends TmPlace {
  /** If it is given, it is checked. The root is at level 0. */
  readonly level?: number | undefined;
  readonly shaperProfile?: number | undefined;
  readonly sharedShapers?: readonly number[];
  /** A mask of `TmStats`. The default is all that the port has for such a node. */
  readonly stats?: number;
}

export interface TmNodeOptions extends CommonOptions {
  /** DPDK's `n_sp_priorities`. Like DPDK's drivers, a port holds children only to its own limit. */
  readonly priorities?: number;
  /** What weights share out, for each priority. The default is bytes. */
  readonly weightModes?: readonly TmWeightMode[] | undefined;
}

export interface TmLeafOptions extends CommonOptions {
  /** It is no transmit queue, and has an id that none has. Packets name it with `mbuf.setSchedLeaf`. */
  readonly named?: boolean;
  readonly cman?: TmCman;
  readonly wredProfile?: number | undefined;
  readonly sharedWredContexts?: readonly number[];
}

/** A node of either kind, with its defaults filled in. */
export interface TmNode {
  /** That of a leaf is its transmit queue's, unless it is `named`. */
  readonly id: number;
  readonly leaf: boolean;
  readonly named: boolean;
  readonly parent: number | undefined;
  readonly level: number;
  readonly priority: number;
  readonly weight: number;
  readonly shaperProfile: number | undefined;
  readonly sharedShapers: readonly number[];
  readonly stats: number;
  readonly suspended: boolean;
  readonly priorities: number;
  readonly weightModes: readonly TmWeightMode[] | undefined;
  readonly cman: TmCman;
  readonly wredProfile: number | undefined;
  readonly sharedWredContexts: readonly number[];
}

/** Everything by its id. Every id that is referred to exists. */
export interface TmHierarchy {
  /** A parent comes before its children, so the root is first. */
  readonly nodes: ReadonlyMap<number, TmNode>;
  readonly shaperProfiles: ReadonlyMap<number, ShaperProfile>;
  /** The id of each one's shaper profile. */
  readonly sharedShapers: ReadonlyMap<number, number>;
  readonly wredProfiles: ReadonlyMap<number, WredProfile>;
  /** The id of each one's WRED profile. */
  readonly sharedWredContexts: ReadonlyMap<number, number>;
}

/** DPDK's `rte_tm_stats_type`. */
export const TmStats = {
  Packets: 1 << 0,
  Bytes: 1 << 1,
  GreenPacketsDropped: 1 << 2,
  YellowPacketsDropped: 1 << 3,
  RedPacketsDropped: 1 << 4,
  GreenBytesDropped: 1 << 5,
  YellowBytesDropped: 1 << 6,
  RedBytesDropped: 1 << 7,
  PacketsQueued: 1 << 8,
  BytesQueued: 1 << 9,
} as const;

/** In the order of the bits of `TmStats`. */
export const STAT_NAMES = [
  "packets",
  "bytes",
  "greenPacketsDropped",
  "yellowPacketsDropped",
  "redPacketsDropped",
  "greenBytesDropped",
  "yellowBytesDropped",
  "redBytesDropped",
  "packetsQueued",
  "bytesQueued",
] as const;

/** `packets` and `bytes` are those that the node has sent. A counter that is not kept is left out. */
export type TmNodeStats = { readonly [Name in (typeof STAT_NAMES)[number]]?: number };

/** A header field that can tell a packet's colour. */
export type TmMark = "vlan_dei" | "ip_ecn" | "ip_dscp";
