import { setMaxSimdBitwidth } from "@burstline/core";
import { portContract } from "@burstline/ethdev/contract";
import { beforeAll, describe, test } from "vitest";
import { openCard } from "./rig.js";
import { guests } from "./vf-rig.js";

describe.each([
  ["net_iavf's vector path", 128, ""],
  ["net_iavf's scalar path", 64, ""],
  ["net_iavf's legacy path", 128, "", ",pf_driver=linux"],
  ["net_ice_dcf", 128, ",cap=dcf"],
])("%s", (_, bits, devargs, host = "") => {
  beforeAll(() => setMaxSimdBitwidth(bits));
  const open = () =>
    openCard({ card: `${guests("mac-anti-spoof : off")},trust=0${host}`, address: "18:01.0", devargs });
  for (const { name, run } of portContract({ abilities: ["inject", "collect", "unplug"], open })) test(name, run);
});
