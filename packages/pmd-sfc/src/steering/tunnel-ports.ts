// The UDP ports on which the card looks for tunnels. They are the whole card's, and a change reboots its controller.
import { BurstlineError } from "@burstline/config";
import { SET_TUNNEL_ENCAP_UDP_PORTS, TunnelPortEntry } from "@burstline/ef10-registers";
import type { PortSettings } from "@burstline/ethdev";
import type { CardInfo } from "../card/card-info.ts";
import { tolerating } from "../mcdi/command-error.ts";
import type { Mcdi } from "../mcdi/mcdi.ts";
import { encode } from "../mcdi/message.ts";

type TunnelPorts = PortSettings["udpTunnelPorts"];

const MAX_PORTS = 16;
const REBOOT_MS = 10_000;
const PROTOCOLS = { vxlan: TunnelPortEntry.values.VXLAN, geneve: TunnelPortEntry.values.GENEVE } as const;

export const NO_TUNNELS = "tunnels need an SFN8xxx or X2xxx card that runs the full-feature firmware";

export function checkTunnelPorts(info: CardInfo, ports: TunnelPorts): void {
  if (!info.has("VXLAN_NVGRE")) throw new BurstlineError("ENOTSUP", NO_TUNNELS);
  if (ports.length > MAX_PORTS) throw new BurstlineError("ENOSPC", `the card has room for ${MAX_PORTS} tunnel ports`);
}

/**
 * If they are not the ones that the card has, this ends with the `ResetError` of the reboot. See
 * `ef10_tunnel_reconfigure`.
 */
export async function setTunnelPorts(mcdi: Mcdi, ports: TunnelPorts): Promise<void> {
  const entries = ports.map(({ type, port }) =>
    encode(TunnelPortEntry.fields, { UDP_PORT: port, PROTOCOL: PROTOCOLS[type] }),
  );
  const request = mcdi.call(SET_TUNNEL_ENCAP_UDP_PORTS, { NUM_ENTRIES: ports.length, ENTRIES: Buffer.concat(entries) });
  const answer = await (ports.length > 0 ? request : request.catch(tolerating("EPERM")));
  if (answer?.get("RESETTING")) await mcdi.waitFor("the controller to reboot", REBOOT_MS, () => false);
}

/** For a driver that is leaving. */
export async function dropTunnelPorts(mcdi: Mcdi): Promise<void> {
  await mcdi.call(SET_TUNNEL_ENCAP_UDP_PORTS, { UNLOADING: true });
}
