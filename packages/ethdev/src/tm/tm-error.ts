import { BurstlineError, type ErrorCode } from "@burstline/config";
import { checkNames } from "../flow/check-parts.ts";

/** DPDK's `rte_tm_error_type`: a name's place in this list is its number there. */
export const TM_ERROR_TYPES = [
  "none",
  "unspecified",
  "capabilities",
  "level_id",
  "wred_profile",
  "wred_profile_green",
  "wred_profile_yellow",
  "wred_profile_red",
  "wred_profile_id",
  "shared_wred_context_id",
  "shaper_profile",
  "shaper_profile_committed_rate",
  "shaper_profile_committed_size",
  "shaper_profile_peak_rate",
  "shaper_profile_peak_size",
  "shaper_profile_pkt_adjust_len",
  "shaper_profile_packet_mode",
  "shaper_profile_id",
  "shared_shaper_id",
  "node_parent_node_id",
  "node_priority",
  "node_weight",
  "node_params",
  "node_params_shaper_profile_id",
  "node_params_shared_shaper_id",
  "node_params_n_shared_shapers",
  "node_params_wfq_weight_mode",
  "node_params_n_sp_priorities",
  "node_params_cman",
  "node_params_wred_profile_id",
  "node_params_shared_wred_context_id",
  "node_params_n_shared_wred_contexts",
  "node_params_stats",
  "node_id",
] as const;

export type TmErrorType = (typeof TM_ERROR_TYPES)[number];

/** A refusal by a port's traffic manager. */
export class TmError extends BurstlineError {
  override readonly name = "TmError";
  /** What is at fault. */
  readonly type: TmErrorType;

  constructor(code: ErrorCode, type: TmErrorType, reason: string) {
    super(code, reason);
    this.type = type;
  }
}

export const invalid = (type: TmErrorType, reason: string): TmError => new TmError("EINVAL", type, reason);

export const unsupported = (type: TmErrorType, what: string): TmError =>
  new TmError("ENOTSUP", type, `this port does not support ${what}`);

/** A program in JavaScript may pass anything. */
export function checkRange(type: TmErrorType, what: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw invalid(type, `${what} must be ${min === max ? min : `from ${min} to ${max}`}, not ${String(value)}`);
}

/** A misspelt member would otherwise have no effect, and nobody would know. */
export function checkMembers(type: TmErrorType, what: string, given: unknown, known: readonly string[]): void {
  if (typeof given !== "object" || given === null)
    throw invalid(type, `${what} must be an object: { ${known.join(", ")} }`);
  try {
    checkNames("member", Object.keys(given), known);
  } catch (error) {
    throw invalid(type, `${what}: ${(error as Error).message}`);
  }
}

/** In DPDK the next number means "none". */
export const MAX_ID = 0xfffffffe;
