// Refusals in the form that DPDK prints, which scripts look for.
import { BurstlineError } from "@burstline/config";
import { TM_ERROR_TYPES, TmError, type TmErrorType } from "@burstline/ethdev";

/** testpmd's words for each `rte_tm_error_type`. */
const CAUSES: Record<TmErrorType, string> = {
  none: "no error",
  unspecified: "cause unspecified",
  capabilities: "capability parameter null",
  level_id: "level id",
  wred_profile: "wred profile null",
  wred_profile_green: "wred profile(green)",
  wred_profile_yellow: "wred profile(yellow)",
  wred_profile_red: "wred profile(red)",
  wred_profile_id: "wred profile id",
  shared_wred_context_id: "shared wred context id",
  shaper_profile: "shaper profile null",
  shaper_profile_committed_rate: "committed rate field (shaper profile)",
  shaper_profile_committed_size: "committed size field (shaper profile)",
  shaper_profile_peak_rate: "peak rate field (shaper profile)",
  shaper_profile_peak_size: "peak size field (shaper profile)",
  shaper_profile_pkt_adjust_len: "packet adjust length field (shaper profile)",
  shaper_profile_packet_mode: "packet mode field (shaper profile)",
  shaper_profile_id: "shaper profile id",
  shared_shaper_id: "shared shaper id",
  node_parent_node_id: "parent node id",
  node_priority: "node priority",
  node_weight: "node weight",
  node_params: "node parameter null",
  node_params_shaper_profile_id: "shaper profile id field (node params)",
  node_params_shared_shaper_id: "shared shaper id field (node params)",
  node_params_n_shared_shapers: "num shared shapers field (node params)",
  node_params_wfq_weight_mode: "wfq weight mode field (node params)",
  node_params_n_sp_priorities: "num strict priorities field (node params)",
  node_params_cman: "congestion management mode field (node params)",
  node_params_wred_profile_id: "wred profile id field (node params)",
  node_params_shared_wred_context_id: "shared wred context id field (node params)",
  node_params_n_shared_wred_contexts: "num shared wred contexts field (node params)",
  node_params_stats: "stats field (node params)",
  node_id: "node id",
};

/** The refusals that DTS looks for whole, by their type and code, as DPDK's drivers give them. */
const WHOLE: Record<string, readonly [TmErrorType, string]> = {
  "node_parent_node_id ENOENT": ["node_parent_node_id", "parent not exist"],
  "node_id EEXIST": ["node_id", "node id already used"],
  "node_id EBUSY": ["node_id", "cannot delete a node which has children"],
  "node_params_shaper_profile_id ENOENT": ["node_params_shaper_profile_id", "shaper profile not exist"],
  "shaper_profile_id EBUSY": ["shaper_profile", "profile in use"],
};

export function asTmComplaint(error: BurstlineError): BurstlineError {
  const own = error instanceof TmError ? error.type : "unspecified";
  const [type, reason] = WHOLE[`${own} ${error.code}`] ?? [own, error.message];
  return new BurstlineError(error.code, `${CAUSES[type]}: ${reason} (error ${TM_ERROR_TYPES.indexOf(type)})`);
}
