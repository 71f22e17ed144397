// Software must not speak for the port: a pause frame would halt the partner, and LLDP could upset its DCBX.
import { bool, tunable } from "@burstline/config";
import { defineFeature, type Feature } from "../feature.ts";

const MAC_CONTROL = 0x8808;
const LLDP = 0x88cc;

export const controlFrames = defineFeature({
  basic: true,
  driverTunables: {
    "debug.enable_tx_fc_filter": tunable({
      type: bool(),
      default: true,
      help: "Have the card drop flow control frames (type 0x8808) that software sends",
    }),
    "debug.enable_tx_lldp_filter": tunable({
      type: bool(),
      default: true,
      help: "Have the card drop LLDP frames (type 0x88cc) that software sends. An LLDP daemon needs this off",
    }),
  },
  create: (host, tunables): Feature => ({
    async restore() {
      const { filters } = host.device.card;
      if (tunables["debug.enable_tx_fc_filter"]) await filters.dropSent(MAC_CONTROL);
      if (tunables["debug.enable_tx_lldp_filter"]) await filters.dropSent(LLDP);
    },
  }),
});
