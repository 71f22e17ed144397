import { type MacAddress, macBytes } from "@burstline/config";
import type { PortSettings } from "@burstline/ethdev";
import { ETHER_TYPES, IP_PROTOCOLS, type Match, type MatchSupport, TUNNELS } from "./match.ts";

const BROADCAST = "FF:FF:FF:FF:FF:FF" as MacAddress;

const forAddress = (mac: MacAddress): Match => ({ values: { DST_MAC: macBytes(mac) }, casts: [] });

/** The card cannot compare the outer address of a tunnel's frame alone, so a port takes all such frames. */
const ALL_TUNNELS: readonly Match[] = TUNNELS.flatMap((tunnel) =>
  Object.values(ETHER_TYPES).flatMap((ETHER_TYPE) =>
    (["IFRM_UNKNOWN_UCAST_DST", "IFRM_UNKNOWN_MCAST_DST"] as const).map((cast) => ({
      tunnel,
      values: { ETHER_TYPE, IP_PROTO: Uint8Array.of(IP_PROTOCOLS[tunnel]) },
      casts: [cast],
    })),
  ),
);

/** What a port receives without flow rules. The MAC passes everything, and a frame that meets no filter is dropped. */
export function addressFilters(settings: PortSettings, supports: MatchSupport): Match[] {
  const { macAddress, extraMacAddresses, multicastAddresses, promiscuous, allMulticast } = settings;
  const matches = [macAddress, ...extraMacAddresses].map(forAddress);
  if (promiscuous) matches.push({ values: {}, casts: ["UNKNOWN_UCAST_DST"] });
  // Never both kinds: a multicast frame may be delivered once for each filter that it meets.
  if (promiscuous || allMulticast) matches.push({ values: {}, casts: ["UNKNOWN_MCAST_DST"] });
  else matches.push(...[BROADCAST, ...multicastAddresses].map(forAddress));
  return [...matches, ...ALL_TUNNELS.filter(supports)];
}
