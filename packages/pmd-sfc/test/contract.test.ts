import { setMaxSimdBitwidth } from "@burstline/core";
import { portContract } from "@burstline/ethdev/contract";
import { beforeAll, describe, test } from "vitest";
import { openCard } from "./rig.js";

describe.each([
  ["x2522", "", 128],
  ["x2522", ",fw_variant=dpdk,rx_datapath=ef10_essb,tx_datapath=ef10", 128],
  ["sfn8522", ",rx_datapath=ef10,tx_datapath=ef10_simple", 64],
  ["sfn7122", ",rx_datapath=efx,tx_datapath=efx", 128],
])("%s%s, with %i bits", (model, devargs, bits) => {
  beforeAll(() => setMaxSimdBitwidth(bits));
  const open = () => openCard({ model, devargs });
  for (const { name, run } of portContract({ abilities: ["inject", "collect", "unplug"], open })) test(name, run);
});
