// What a bond and its mode know of each other.
import type { MacAddress } from "@burstline/config";
import type { Recipe } from "@burstline/core";
import type { PortSettings, PortSetup, QueueSetup, QueueUse, RxQueue, TxQueue } from "@burstline/ethdev";
import type { LacpConfig } from "./lacp/config.ts";
import type { LacpMemberStatus } from "./lacp/status.ts";
import type { BondMember } from "./member.ts";

/** Each has DPDK's number as its index. */
export const BONDING_MODES = ["round-robin", "active-backup", "balance", "broadcast", "802.3ad", "tlb", "alb"] as const;
export type BondingMode = (typeof BONDING_MODES)[number];

export const XMIT_POLICIES = ["l2", "l23", "l34"] as const;
export type XmitPolicy = (typeof XMIT_POLICIES)[number];

/** A bond, as its mode sees it. */
export interface BondView {
  readonly name: string;
  /** Those that have their port, in the order in which they came. */
  readonly present: readonly BondMember[];
  /** Those of them that have a link, and that the mode `carries`. */
  readonly active: readonly BondMember[];
  /** It is active, unless none is. */
  readonly primary: BondMember | undefined;
  readonly address: MacAddress;
  readonly xmitPolicy: XmitPolicy;
  readonly lacpConfig: LacpConfig;
  /** The address of the bond's `Signal`s. */
  readonly signals: number;
  /** The address of a transmit queue's `Workspace`, between the mode's `start` and `stop`. */
  workspace(queue: number): number;
  /** What `make` gives for each of `members`, at the index of its slot. */
  bySlot<T>(members: readonly BondMember[], make: (member: BondMember) => T): (T | undefined)[];
  /** A member's queue, which reports that it has gone from the moment that the member loses its link. */
  txQueueOf(member: BondMember, queue: number, use?: QueueUse): Recipe<TxQueue>;
  /** For when `carries` has a new answer. It resolves when every lcore has queues that follow it. */
  reselect(): Promise<void>;
}

/** One way to use the members. A bond makes a new one when its mode is set, which is only while it is stopped. */
export interface Mode {
  /** Only the primary gets the bond's promiscuous and all-multicast modes. */
  readonly listensOnPrimary?: boolean;
  /** The members that it receives from. The default is all of them. */
  receivers?(): readonly BondMember[];
  /** The default is the bond's. */
  addressOf?(member: BondMember): MacAddress;
  /** What a member is told in the place of the bond's other settings. */
  settingsFor?(member: BondMember, settings: Partial<PortSettings>): Partial<PortSettings>;
  /** Whether a member that has a link is active. By default it is. */
  carries?(member: BondMember): boolean;
  /** The bond's, in Mbit/s, from those of its active members. The default is their sum. */
  speed?(speeds: readonly number[]): number;
  /** After the members have started. */
  start?(setup: PortSetup): void | Promise<void>;
  /** Before they stop. No lcore has a queue of the bond's any more. */
  stop?(): void | Promise<void>;
  /** A member may have joined, be about to leave, or have a new link. It comes before the queues are made again. */
  select?(): void;
  /** A member is to be removed on request. It stays until this has resolved. */
  withdraw?(member: BondMember): Promise<void>;
  lacpMembers?(): LacpMemberStatus[];
  /** Once in each `Tick.Milliseconds`, while the bond is started. */
  tick?(): void;
  /** The default receives from every member. */
  rxQueue?(queue: QueueSetup, use?: QueueUse): Recipe<RxQueue>;
  txQueue(queue: QueueSetup, use?: QueueUse): Recipe<TxQueue>;
}
