import { macBytes } from "@burstline/config";
import { SET_MAC, VADAPTOR_SET_MAC } from "@burstline/ef10-registers";
import type { PortSettings } from "@burstline/ethdev";
import { type Card, OWN_PORT } from "../card/card.ts";
import { tolerating } from "../mcdi/command-error.ts";

export const MAX_MTU = 9202;
/** The Ethernet header, a tag, the CRC, and 16 bytes for an erratum of the MAC. */
const OVERHEAD = 38;

/** A MAC that drains passes no frame either way. See `ef10_mac_reconfigure`. */
export async function configureMac({ mcdi }: Card, { mtu, macAddress }: PortSettings, drains: boolean): Promise<void> {
  await mcdi.call(SET_MAC, {
    MTU: Math.ceil((mtu + OVERHEAD) / 8) * 8,
    DRAIN: drains,
    ADDR: macBytes(macAddress),
    // What the PHY has negotiated.
    FCNTL: SET_MAC.values.FCNTL_AUTO,
  });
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
