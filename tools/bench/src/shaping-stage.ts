// The lcores of shaping-probe.ts compile this file.
import { defineArgs, uint } from "@burstline/config";
import { mbuf } from "@burstline/core";
import { defineStage } from "@burstline/pipeline";

/** A prime, so that a walk in steps of it visits every leaf, and no two packets in a row share a leaf or a group. */
const STEP = 7919;

export default defineStage({
  name: "spread",
  args: defineArgs({ first: uint({ default: 0 }), leaves: uint({ default: 1 }) }),
  create({ args: { first, leaves } }) {
    const step = STEP % leaves;
    let last = 0;
    return (burst) => {
      let leaf = last;
      for (let index = 0; index < burst.count; index++) {
        leaf += step - leaves;
        leaf += (leaf >> 31) & leaves;
        mbuf.setSchedLeaf(burst.at(index), first + leaf);
      }
      last = leaf;
    };
  },
});
