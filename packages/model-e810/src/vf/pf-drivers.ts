// The kernel drivers that the model can play for its VFs. This runs on the main thread too.
import { oneOf } from "@burstline/config";
import { VirtchnlCap, type VirtchnlHeaderName } from "@burstline/ice-registers";
import type { Operation } from "./message-checks.ts";

export interface PfDriver {
  /** What it grants a VF that asks. None offers REQ_QUEUES, so a VF has the queues of num-queues and no more. */
  readonly capabilities: number;
  /** Messages of those capabilities that it does not have. */
  readonly lacksMessages: readonly Operation[];
  /** What a rule cannot have. */
  readonly lacks: readonly (VirtchnlHeaderName | "raw")[];
  /** The number by which every VF names its VSI, if that is not the card's own. */
  readonly vsiId: number | undefined;
  /** It answers that it has made a VF promiscuous, when it will not. */
  readonly hidesRefusals: boolean;
  /** It takes a queue's ring from the pair at that place in the list, whatever the pair's id. */
  readonly ringsByPlace: boolean;
  /** It fires the vector of a transmit queue that it configures or stops, which ends WB_ON_ITR there. */
  readonly firesVectors: boolean;
  /** The mode that it puts the card in, if it is the one to load a package. */
  readonly doubleVlan: boolean;
}

const maskOf = (...names: (keyof typeof VirtchnlCap)[]): number =>
  names.reduce((mask, name) => mask | VirtchnlCap[name], 0);
const COMMON = maskOf(
  "L2",
  "VLAN",
  "VLAN_V2",
  "RSS_PF",
  "RX_POLLING",
  "WB_ON_ITR",
  "ADV_LINK_SPEED",
  "ADV_RSS_PF",
  "FDIR_PF",
);

/** From `ice_vc_get_vf_res_msg` and its neighbours, in Intel's own driver and in Linux 6.1. */
const PF_DRIVERS = {
  intel: {
    capabilities: COMMON | maskOf("CRC", "RX_FLEX_DESC", "PTP", "FSUB_PF", "QOS", "DCF"),
    lacksMessages: [],
    lacks: [],
    vsiId: undefined,
    hidesRefusals: false,
    ringsByPlace: false,
    firesVectors: false,
    doubleVlan: false,
  },
  linux: {
    capabilities: COMMON,
    lacksMessages: ["GET_RSS_HENA_CAPS", "SET_RSS_HENA"],
    lacks: ["raw", "GRE", "GTPC", "L2TPV2", "PPP", "IPV4_FRAG", "IPV6_EH_FRAG"],
    vsiId: 1,
    hidesRefusals: true,
    ringsByPlace: true,
    firesVectors: true,
    doubleVlan: true,
  },
} as const satisfies Record<string, PfDriver>;

export const PF_DRIVER_ARGS = {
  pf_driver: oneOf({
    values: ["intel", "linux"],
    help: "Whose PF driver answers the VFs: Intel's own, or Linux 6.1's",
  }),
  vlan_mode: oneOf({ values: ["single", "double"], help: "The VLAN mode that the VFs' PF driver sets" }),
};

export interface PfDriverArgs {
  readonly pf_driver?: keyof typeof PF_DRIVERS;
  readonly vlan_mode?: "single" | "double";
}

export function pfDriverOf({ pf_driver = "intel", vlan_mode }: PfDriverArgs = {}): PfDriver {
  const driver = PF_DRIVERS[pf_driver];
  return vlan_mode ? { ...driver, doubleVlan: vlan_mode === "double" } : driver;
}
