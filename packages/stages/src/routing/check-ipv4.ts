import { EtherType, ethernet, ipv4, type Mbuf, mbuf, offload, RxFlag } from "@burstline/core";
import type { DropReason, StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { stageKernels } from "../kernels.ts";
import { checked, edges } from "../options.ts";
import { placeAddressFilter } from "./address-filter.ts";
import {
  checkAddresses,
  destinationOf,
  isGroupMac,
  isLinkLocal,
  isUnicast,
  OwnAddresses,
  type PortAddress,
  placeMac,
  sameMac,
  sourceOf,
} from "./addresses.ts";

const SOUND = 0 as DropReason;

const cameTagged = (m: Mbuf): boolean => (mbuf.rxFlags(m) & RxFlag.VLAN_STRIPPED) !== 0;

export const checkIpv4Stage = defineStage({
  name: "check-ipv4",
  acceptsOffloads: true,
  args: objectArgs<{ addresses: readonly PortAddress[] | undefined }>(),
  outputs: "any",
  drops: [
    "not-for-us",
    "not-ipv4",
    "bad-header",
    "bad-checksum",
    "bad-length",
    "martian",
    "own-source",
    "directed-broadcast",
    "link-local",
  ],
  create({ args: { addresses }, outputs, drops, ingress, allocate }) {
    const ownMac = placeMac(allocate, ingress?.mac);
    const own = addresses && OwnAddresses.of(addresses);
    const filter = placeAddressFilter(allocate, own);
    const { passPlain } = stageKernels();

    /** RFC 1812, 4.2.2.11, 4.2.3.1 and 5.3.7. */
    const faultOfAddresses = (m: Mbuf, source: number, destination: number): DropReason => {
      if (!isUnicast(source) || !isUnicast(destination)) return drops.martian;
      if (own === undefined) return SOUND;
      if (own.has(source)) return drops["own-source"];
      if (own.isBroadcast(source) || own.isBroadcast(destination)) return drops["directed-broadcast"];
      // Link-local addresses serve only between the router and a neighbour (RFC 3927, 7).
      if (!own.has(destination)) return isLinkLocal(source) || isLinkLocal(destination) ? drops["link-local"] : SOUND;
      if (isLinkLocal(destination) && !own.isOn(ingress?.port ?? mbuf.port(m), destination)) return drops["link-local"];
      // An answer would go to the whole group.
      return isGroupMac(ethernet.source(mbuf.data(m))) ? drops.martian : SOUND;
    };

    /** RFC 1812, 5.2.2 and 5.3.4. */
    const faultOf = (m: Mbuf, frame: number): DropReason => {
      if (!sameMac(frame, ownMac) || cameTagged(m)) return drops["not-for-us"];
      const header = frame + ethernet.LENGTH;
      if (ipv4.at(header, mbuf.dataEnd(m)) === 0) return drops["bad-header"];
      if (!ipv4.checksumIsRight(header)) return drops["bad-checksum"];
      const present = mbuf.length(m) - ethernet.LENGTH;
      // BIG TCP's length is more than the field can hold.
      const claimed = ipv4.totalLength(header) || (offload.isSegmented(m) ? present : 0);
      const padding = present - claimed;
      if (padding < 0 || claimed < ipv4.headerLength(header)) return drops["bad-length"];
      const fault = faultOfAddresses(m, sourceOf(header), destinationOf(header));
      if (fault === SOUND && padding > 0) mbuf.trim(m, padding);
      return fault;
    };

    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        i = passPlain(burst.table, i, burst.count, ownMac, RxFlag.VLAN_STRIPPED, filter);
        if (i === burst.count) break;
        const m = burst.at(i);
        const frame = ethernet.of(m);
        const type = frame === 0 ? 0 : ethernet.type(frame);
        if (type === EtherType.IPV4) {
          const fault = faultOf(m, frame);
          if (fault !== SOUND) burst.drop(i, fault);
        } else if (type !== EtherType.ARP || outputs.arp === undefined) burst.drop(i, drops["not-ipv4"]);
        else if ((isGroupMac(frame) || sameMac(frame, ownMac)) && !cameTagged(m)) burst.send(i, outputs.arp);
        else burst.drop(i, drops["not-for-us"]);
      }
    };
  },
});

interface CheckIpv4Options {
  readonly to: string;
  readonly arp?: string;
  /** The router's own. With them it also drops what claims to be from it, directed broadcasts, and link-local transit. */
  readonly addresses?: readonly PortAddress[];
}

/** Passes on the untagged unicast IPv4 packets that a router may take in, without their padding, and ARP to `arp`. */
export function checkIpv4(options: CheckIpv4Options): StageNode {
  return checked("checkIpv4", options, ["to", "arp", "addresses"], () => {
    const { to, arp, addresses } = options;
    if (addresses !== undefined) checkAddresses(addresses);
    return { stage: checkIpv4Stage, args: { addresses }, to: edges(to, { arp }) };
  });
}
