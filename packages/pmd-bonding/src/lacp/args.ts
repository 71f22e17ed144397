import { bool, oneOf, type ValuesOf } from "@burstline/config";
import { AGG_MODES, changedLacpConfig, DEFAULT_LACP_CONFIG, LACP_RATES, type LacpConfig } from "./config.ts";

/** `agg_mode` is DPDK's. The other two have the names that Linux gives them. */
export const lacpArgs = {
  agg_mode: oneOf({
    values: AGG_MODES,
    help: "In 802.3ad mode, how one group of links is chosen. The default is stable",
  }),
  lacp_rate: oneOf({ values: LACP_RATES, help: "How often the partner is asked for LACPDUs. The default is slow" }),
  lacp_active: bool({ help: "Off sends LACPDUs only to a partner that is active. The default is on" }),
};

export const lacpConfigOf = (values: ValuesOf<typeof lacpArgs>): LacpConfig =>
  changedLacpConfig(DEFAULT_LACP_CONFIG, {
    aggMode: values.agg_mode,
    rate: values.lacp_rate,
    active: values.lacp_active,
  });
