// The sets of fields that a filter may match, from the highest priority down. No source that is public has a real
// firmware's lists. These have what the vendor's drivers and manuals rely on, with the more specific first.
import { FILTER_OP } from "@burstline/ef10-registers";
import { bitOf } from "../bits.ts";
import type { Firmware } from "../firmware.ts";

type NameIn<Key> = Key extends `MATCH_${infer Name}` ? Name : never;
export type MatchName = NameIn<keyof typeof FILTER_OP.request>;

/** As MATCH_FIELDS has them, in a signed word. */
export const matchOf = (...names: MatchName[]): number =>
  names.reduce((bits, name) => bits | bitOf(FILTER_OP.request[`MATCH_${name}`]), 0);

const PROTOCOL = matchOf("ETHER_TYPE", "IP_PROTO");
const LISTENER = PROTOCOL | matchOf("DST_IP", "DST_PORT");
const CONNECTION = LISTENER | matchOf("SRC_IP", "SRC_PORT");
const ADDRESS = matchOf("DST_MAC");
const UNKNOWN = [matchOf("UNKNOWN_MCAST_DST"), matchOf("UNKNOWN_UCAST_DST")];

const ONE_TAG = [matchOf("OUTER_VLAN"), 0];
const TWO_TAGS = [matchOf("OUTER_VLAN", "INNER_VLAN"), ...ONE_TAG];

const each = (matches: number[], extras: number[]): number[] =>
  matches.flatMap((match) => extras.map((extra) => match | extra));

const FEW = [CONNECTION, LISTENER, ...each([ADDRESS], ONE_TAG), ...UNKNOWN];
const MANY = [
  ...each([CONNECTION, LISTENER], TWO_TAGS),
  ...each(each([PROTOCOL, matchOf("ETHER_TYPE")], [ADDRESS, 0]), ONE_TAG),
  ...each([ADDRESS | matchOf("SRC_MAC")], ONE_TAG),
  ...each([ADDRESS], TWO_TAGS),
  ...each(UNKNOWN, ONE_TAG),
];

const INNER = [matchOf("IFRM_DST_MAC"), matchOf("IFRM_UNKNOWN_MCAST_DST"), matchOf("IFRM_UNKNOWN_UCAST_DST")];
const NETWORK = matchOf("VNI_OR_VSID");
const IN_TUNNELS = each(each([PROTOCOL], [NETWORK | ADDRESS, NETWORK, 0]), INNER);

export function plainMatches({ variant }: Firmware): readonly number[] {
  return variant === "full-feature" || variant === "dpdk" ? MANY : FEW;
}

/** A frame in a tunnel that the card knows meets only these. */
export function tunnelMatches(firmware: Firmware): readonly number[] {
  return firmware.has("VXLAN_NVGRE") ? IN_TUNNELS : [];
}
