// A match that the firmware lacks can often be split into cases that it has.
import { type CastField, ETHER_TYPES, fieldsOf, type Match, type MatchSupport } from "../steering/match.ts";

/** Gives a match's cases, or just the match if it has no such cases. */
type Split = (match: Match) => Match[];

const byCast =
  (frame: "" | "IFRM_"): Split =>
  (match) => {
    const casts: CastField[] = [`${frame}UNKNOWN_UCAST_DST`, `${frame}UNKNOWN_MCAST_DST`];
    const settled = fieldsOf(match).some((name) => name === `${frame}DST_MAC` || casts.includes(name as CastField));
    return settled || (frame && !match.tunnel)
      ? [match]
      : casts.map((cast) => ({ ...match, casts: [...match.casts, cast] }));
  };

const byIpVersion: Split = (match) =>
  match.values.IP_PROTO && !match.values.ETHER_TYPE
    ? Object.values(ETHER_TYPES).map((ETHER_TYPE) => ({ ...match, values: { ...match.values, ETHER_TYPE } }))
    : [match];

/** To the card, an untagged frame is of VLAN 0. A pattern with no tag then loses tagged frames, so this comes last. */
const asUntagged: Split = (match) => [{ ...match, values: { OUTER_VLAN: new Uint8Array(2), ...match.values } }];

/** The fewest filters that together are this match, if there are any. */
export function cover(match: Match, supports: MatchSupport): Match[] | undefined {
  let covers = [[match]];
  for (const split of [byCast(""), byCast("IFRM_"), byIpVersion])
    covers = [...covers, ...covers.map((matches) => matches.flatMap(split))];
  covers.sort((one, other) => one.length - other.length);
  return [...covers, ...covers.map((matches) => matches.flatMap(asUntagged))].find((matches) =>
    matches.every(supports),
  );
}
