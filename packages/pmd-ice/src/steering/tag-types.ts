// The card knows three EtherTypes for an outer tag, and a VSI works on one of them. An inner tag is always 0x8100.
import { BurstlineError } from "@burstline/config";
import { EtherType } from "@burstline/core";
import type { PortSettings } from "@burstline/ethdev";

/** Each with its ICE_AQ_VSI_OUTER_TAG_ number. */
export const OUTER_TAG_TYPES: ReadonlyMap<number, number> = new Map([
  [EtherType.VLAN, 2],
  [EtherType.QINQ, 1],
  [0x9100, 3],
]);

export const outerTpid = ({ vlanTpids }: Pick<PortSettings, "vlanTpids">): number => vlanTpids?.outer ?? EtherType.VLAN;

/** See `ice_vlan_tpid_set`, which came after DPDK 22.11. */
export function checkTpids(settings: PortSettings, doubleVlan: boolean): void {
  const refuse = (reason: string): never => {
    throw new BurstlineError("ENOTSUP", `cannot set the VLAN TPID: ${reason}`);
  };
  const outer = outerTpid(settings);
  if ((settings.vlanTpids?.inner ?? EtherType.VLAN) !== EtherType.VLAN) refuse("the card's inner one is always 0x8100");
  if (!OUTER_TAG_TYPES.has(outer)) refuse("the card's outer one is 0x8100, 0x88a8 or 0x9100");
  if (outer !== EtherType.VLAN && !doubleVlan) refuse("it needs firmware and a DDP package that have double VLAN mode");
}
