import { macBytes } from "@burstline/config";
import { SET_MAC, VADAPTOR_SET_MAC } from "@burstline/ef10-registers";
import type { PortSettings } from "@burstline/ethdev";
import { type Card, OWN_PORT } from "../card/card.ts";
import { tolerating } from "../mcdi/command-error.ts";

export const MAX_MTU = 9202;
/** The Ethernet header, a tag, the CRC, and 16 bytes for an erratum of the MAC. */
export const MAC_OVERHEAD = 38;

/**
 * A MAC that drains passes no frame either way. A function without privilege sets at most the MTU, and the result says
 * whether that is set. See `ef10_mac_reconfigure` and `ef10_mac_pdu_set`.
 */
export async function configureMac(
  { mcdi, info }: Card,
  { mtu, macAddress }: PortSettings,
  drains: boolean,
): Promise<boolean> {
  const MTU = Math.ceil((mtu + MAC_OVERHEAD) / 8) * 8;
  // Flow control is what the PHY has negotiated.
  const whole = { MTU, DRAIN: drains, ADDR: macBytes(macAddress), FCNTL: SET_MAC.values.FCNTL_AUTO };
  if (await mcdi.call(SET_MAC, whole).catch(tolerating("EPERM"))) return true;
  if (!info.has("SET_MAC_ENHANCED")) return false;
  return Boolean(await mcdi.call(SET_MAC, { MTU, CFG_MTU: true }, SET_MAC.sizes.EXT_IN).catch(tolerating("EPERM")));
}

/**
 * The address that the card's switch lets this function send from. Early firmware has no such thing. See
 * `ef10_mac_addr_set`.
 */
export async function setOwnAddress({ mcdi }: Card, { macAddress }: PortSettings): Promise<void> {
  await mcdi
    .call(VADAPTOR_SET_MAC, { UPSTREAM_PORT_ID: OWN_PORT, MACADDR: macBytes(macAddress) })
    .catch(tolerating("ENOTSUP"));
}
