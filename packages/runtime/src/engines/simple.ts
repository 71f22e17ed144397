import { defineStage } from "@burstline/graph";
import { MAC_PAIR_LENGTH, writeEgressMacs } from "./frames.ts";

export const io = defineStage({
  name: "io",
  acceptsOffloads: true,
  create: () => () => {},
});

export const macswap = defineStage({
  name: "macswap",
  acceptsOffloads: true,
  create: () => (burst) => burst.swapMacs(),
});

export const fiveTupleSwap = defineStage({
  name: "5tswap",
  acceptsOffloads: true,
  create: () => (burst) => burst.swapFlows(),
});

export const mac = defineStage({
  name: "mac",
  acceptsOffloads: true,
  create({ egress, allocate }) {
    const addresses = allocate(MAC_PAIR_LENGTH);
    writeEgressMacs(addresses, egress);
    return (burst) => burst.stamp(addresses, MAC_PAIR_LENGTH);
  },
});

export const rxonly = defineStage({
  name: "rxonly",
  acceptsOffloads: true,
  outputs: [],
  drops: ["received"],
  create({ drops: { received } }) {
    return (burst) => burst.dropAll(received);
  },
});
