import { Field, Register } from "@burstline/ice-registers";
import type { Hardware } from "./hardware.ts";

const LOADED =
  Field.GLNVM_ULD_PCIER_DONE_M |
  Field.GLNVM_ULD_PCIER_DONE_1_M |
  Field.GLNVM_ULD_PCIER_DONE_2_M |
  Field.GLNVM_ULD_CORER_DONE_M |
  Field.GLNVM_ULD_GLOBR_DONE_M |
  Field.GLNVM_ULD_POR_DONE_M |
  Field.GLNVM_ULD_POR_DONE_1_M;

/** The longest delay that GLGEN_RSTCTL can ask for, and the reset itself. */
const GLOBAL_RESET_MS = 12_000;
/** A PF reset waits for whoever holds the global configuration lock, which lasts for 3 s. */
const PF_RESET_MS = 3500;

export const isResetting = (hardware: Hardware): boolean =>
  (hardware.read(Register.GLGEN_RSTAT) & Field.GLGEN_RSTAT_DEVSTATE_M) !== 0;

/** Resets every function of the card, and unloads the package. See `ice_reset`. */
export async function resetCore(hardware: Hardware): Promise<void> {
  const trigger = (): number => hardware.read(Register.GLGEN_RTRIG);
  hardware.write(Register.GLGEN_RTRIG, trigger() | Field.GLGEN_RTRIG_CORER_M);
  const done = (): boolean => !(trigger() & Field.GLGEN_RTRIG_CORER_M) && !isResetting(hardware);
  await hardware.waitFor("the core reset", GLOBAL_RESET_MS, done);
}

/**
 * Afterwards the function has no queues, filters or VSIs, and does no DMA. See `ice_check_reset` and `ice_pf_reset`.
 */
export async function resetFunction(hardware: Hardware): Promise<void> {
  const ready = (): boolean => !isResetting(hardware) && (hardware.read(Register.GLNVM_ULD) & LOADED) === LOADED;
  await hardware.waitFor("the card to come out of reset", GLOBAL_RESET_MS, ready);
  hardware.write(Register.PFGEN_CTRL, hardware.read(Register.PFGEN_CTRL) | Field.PFGEN_CTRL_PFSWR_M);
  await hardware.waitFor(
    "the PF reset",
    PF_RESET_MS,
    () => !(hardware.read(Register.PFGEN_CTRL) & Field.PFGEN_CTRL_PFSWR_M),
  );
}
