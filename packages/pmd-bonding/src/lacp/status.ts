import type { LacpConfig } from "./config.ts";
import type { LacpEnd } from "./pdu.ts";

/** What DPDK's `rte_eth_bond_8023ad_member_info` gives, with its numbers in the machine's byte order. */
export interface LacpMemberStatus {
  /** The id of the member's port. */
  readonly port: number;
  /** That of the first member which it could be aggregated with, or its own. */
  readonly aggregator: number;
  /** It is selected in the group that carries the traffic, stands by in another, and is unselected with no partner. */
  readonly selection: "UNSELECTED" | "STANDBY" | "SELECTED";
  readonly collecting: boolean;
  readonly distributing: boolean;
  readonly actor: LacpEnd;
  readonly partner: LacpEnd;
}

export interface LacpStatus {
  readonly config: LacpConfig;
  /** Those that have a link. There are none unless the bond is started, and in 802.3ad mode. */
  readonly members: readonly LacpMemberStatus[];
}
