// GTP-U packets have the same types with and without a PDU session container, so flags pick their profiles.
import { ANY_CONTAINER, type Container } from "../steering/profiles.ts";
import type { Match } from "./match.ts";

/** Those that a fitting packet can have. If `exact`, GTP-U with no `gtp_psc` after it is GTP-U with none. */
export function containersOf({ gtpLink, headers }: Match, exact: boolean): readonly Container[] {
  if (gtpLink) return gtpLink === "any" ? ["down", "up"] : [gtpLink];
  return exact && headers.some(({ type }) => type === "gtpu") ? ["none"] : ANY_CONTAINER;
}
