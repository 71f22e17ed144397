import { setMaxSimdBitwidth } from "@burstline/core";
import { portContract } from "@burstline/ethdev/contract";
import { beforeAll, describe, test } from "vitest";
import { openCard } from "./rig.js";

describe.each([
  ["vector", 128, ""],
  ["scalar", 64, ""],
  ["vector, with 16-byte descriptors,", 128, ",rx_desc_size=16"],
])("the %s path", (_, bits, devargs) => {
  beforeAll(() => setMaxSimdBitwidth(bits));
  const open = () => openCard({ devargs });
  for (const { name, run } of portContract({ abilities: ["inject", "collect", "unplug"], open })) test(name, run);
});
