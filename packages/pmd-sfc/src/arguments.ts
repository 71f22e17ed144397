import { type ArgsOf, bool, defineArgs, oneOf, uint } from "@burstline/config";

const FIRMWARE_VARIANTS = ["full-feature", "ultra-low-latency", "capture-packed-stream", "dpdk"] as const;
export type FirmwareVariant = (typeof FIRMWARE_VARIANTS)[number];

export const sfcArgs = defineArgs({
  rx_datapath: oneOf({
    values: ["auto", "efx", "ef10", "ef10_essb", "ef10_esps"],
    default: "auto",
    help: "The receive path. ef10_esps is the older name of ef10_essb",
  }),
  tx_datapath: oneOf({ values: ["auto", "efx", "ef10", "ef10_simple"], default: "auto", help: "The transmit path" }),
  perf_profile: oneOf({
    values: ["auto", "throughput", "low-latency"],
    default: "throughput",
    help: "Whether the card reports packets in batches, or each at once. With auto, its firmware decides",
  }),
  stats_update_period_ms: uint({
    max: 65535,
    default: 1000,
    help: "How often the card sends its counters. With 0, the driver asks whenever they are read",
  }),
  fw_variant: oneOf({
    values: ["dont-care", ...FIRMWARE_VARIANTS],
    default: "dont-care",
    help: "The firmware to run, if sfboot has left the choice to the driver",
  }),
  rxd_wait_timeout_ns: uint({
    max: 400_000_000,
    help: "How long a frame may wait for a receive descriptor on ef10_essb. The default is 200000",
  }),
  debug_init: bool({ default: false, help: "Log each step of starting, whatever the level of pmd.net.sfc.main" }),
  mcdi_logging: bool({ default: false, help: "Log each command, whatever the level of pmd.net.sfc.mcdi" }),
});

export type SfcArgs = ArgsOf<typeof sfcArgs>;
