import { defineArgs, uint } from "@burstline/config";
import { mbuf, TxFlag } from "@burstline/core";
import { defineStage } from "@burstline/graph";

/** Asks the port to insert one VLAN tag, or two, as `tx_vlan set` says. */
export const tag = defineStage({
  name: "tag",
  acceptsOffloads: true,
  args: defineArgs({ vlan: uint({ max: 65535, required: true }), outer: uint({ max: 65535 }) }),
  create({ args: { vlan, outer } }) {
    const request = outer === undefined ? TxFlag.VLAN : TxFlag.VLAN | TxFlag.QINQ;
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
