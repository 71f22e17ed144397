import { ipv4, ipv6, type Mbuf } from "@burstline/core";
import type { StageNode } from "@burstline/graph";
import { defineStage } from "@burstline/graph";
import { stageKernels } from "../kernels.ts";
import { checked, edges } from "../options.ts";

/** False, with the packet left as it was, if it has no hop left. */
function takeHop(m: Mbuf): boolean {
  const v4 = ipv4.of(m);
  if (v4 !== 0) return ipv4.ttl(v4) > 1 && ipv4.decrementTtl(v4) > 0;
  const v6 = ipv6.of(m);
  if (v6 === 0) return true;
  if (ipv6.hopLimit(v6) <= 1) return false;
  ipv6.setHopLimit(v6, ipv6.hopLimit(v6) - 1);
  return true;
}

export const decrementTtlStage = defineStage({
  name: "decrement-ttl",
  acceptsOffloads: true,
  outputs: "any",
  drops: ["expired"],
  create({ outputs: { expired }, drops }) {
    const { takeHops } = stageKernels();
    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        i = takeHops(burst.table, i, burst.count);
        if (i === burst.count || takeHop(burst.at(i))) continue;
        if (expired === undefined) burst.drop(i, drops.expired);
        else burst.send(i, expired);
      }
    };
  },
});

/** Takes one from a TTL or a hop limit. A packet with none to spare goes unchanged to `expired`, or else is dropped. */
export function decrementTtl(options: { readonly to: string; readonly expired?: string }): StageNode {
  return checked("decrementTtl", options, ["to", "expired"], () => ({
    stage: decrementTtlStage,
    to: edges(options.to, { expired: options.expired }),
  }));
}
