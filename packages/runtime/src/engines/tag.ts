import { defineArgs, uint } from "@burstline/config";
import { mbuf, TxFlag } from "@burstline/core";
import { TxOffload } from "@burstline/ethdev";
import { defineStage } from "@burstline/graph";

/** Asks a queue that has the offload to insert one VLAN tag, or two, as `tx_vlan set` says. */
export const tag = defineStage({
  name: "tag",
  acceptsOffloads: true,
  args: defineArgs({ vlan: uint({ max: 65535, required: true }), outer: uint({ max: 65535 }) }),
  create({ args: { vlan, outer }, egress }) {
    const offloads = egress?.offloads ?? 0;
    if (!(offloads & TxOffload.VLAN_INSERT)) return () => {};
    const request = outer !== undefined && offloads & TxOffload.QINQ_INSERT ? TxFlag.VLAN | TxFlag.QINQ : TxFlag.VLAN;
    return (burst) => {
      for (let index = 0; index < burst.count; index++) {
        const m = burst.at(index);
        mbuf.setVlanTci(m, vlan);
        mbuf.setOuterVlanTci(m, outer ?? 0);
        mbuf.setTxFlags(m, mbuf.txFlags(m) | request);
      }
    };
  },
});
