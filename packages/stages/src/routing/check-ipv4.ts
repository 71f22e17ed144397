import { EtherType, ethernet, ipv4, type Mbuf, mbuf, offload, RxFlag } from "@burstline/core";
import type { DropReason, StageNode } from "@burstline/graph";
import { defineStage } from "@burstline/graph";
import { stageKernels } from "../kernels.ts";
import { checked, edges } from "../options.ts";
import { isGroupMac, isUnicast, placeMac, sameMac } from "./addresses.ts";

const SOUND = 0 as DropReason;

const cameTagged = (m: Mbuf): boolean => (mbuf.rxFlags(m) & RxFlag.VLAN_STRIPPED) !== 0;

export const checkIpv4Stage = defineStage({
  name: "check-ipv4",
  acceptsOffloads: true,
  outputs: "any",
  drops: ["not-for-us", "not-ipv4", "bad-header", "bad-checksum", "bad-length", "martian"],
  create({ outputs, drops, ingress, allocate }) {
    const ownMac = placeMac(allocate, ingress?.mac);
    const { passPlain } = stageKernels();

    /** RFC 1812, 5.2.2 and 5.3.7. */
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
      if (!isUnicast(ipv4.source(header) | 0) || !isUnicast(ipv4.destination(header) | 0)) return drops.martian;
      if (padding > 0) mbuf.trim(m, padding);
      return SOUND;
    };

    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        i = passPlain(burst.table, i, burst.count, ownMac, RxFlag.VLAN_STRIPPED);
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

/** Passes on the untagged unicast IPv4 packets that a router may take in, without their padding, and ARP to `arp`. */
export function checkIpv4(options: { readonly to: string; readonly arp?: string }): StageNode {
  return checked("checkIpv4", options, ["to", "arp"], () => ({
    stage: checkIpv4Stage,
    to: edges(options.to, { arp: options.arp }),
  }));
}
