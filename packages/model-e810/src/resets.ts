import { Field, Register } from "@burstline/ice-registers";
import type { Device } from "./device.ts";
import { Cause } from "./interrupts.ts";

/** Long enough that a driver which does not wait for the end will fail. */
const RESET_MILLISECONDS = 20;
const IN_PROGRESS = 2;
const ResetType = { CORE: 1, GLOBAL: 2, FIRMWARE: 3 } as const;

const UNITS_LOADED =
  Field.GLNVM_ULD_PCIER_DONE_M |
  Field.GLNVM_ULD_PCIER_DONE_1_M |
  Field.GLNVM_ULD_PCIER_DONE_2_M |
  Field.GLNVM_ULD_CORER_DONE_M |
  Field.GLNVM_ULD_GLOBR_DONE_M |
  Field.GLNVM_ULD_POR_DONE_M |
  Field.GLNVM_ULD_POR_DONE_1_M;

/** The resets that a driver asks for through registers. */
export class Resets {
  private readonly device: Device;
  /** When the reset that is under way ends. */
  private end: number | undefined;

  constructor(device: Device) {
    this.device = device;
    device.bar.write(Register.GLNVM_ULD, UNITS_LOADED);
  }

  /** True while the card can do nothing else. */
  poll(): boolean {
    const { bar } = this.device;
    if (this.end !== undefined) {
      if (performance.now() >= this.end) this.finish();
      return true;
    }
    const trigger = bar.read(Register.GLGEN_RTRIG);
    if (trigger !== 0) {
      this.begin(trigger);
      return true;
    }
    if ((bar.read(Register.PFGEN_CTRL) & Field.PFGEN_CTRL_PFSWR_M) === 0) return false;
    this.device.resetFunction();
    bar.write(Register.PFGEN_CTRL, 0);
    return true;
  }

  private begin(trigger: number): void {
    const { device } = this;
    const { bar } = device;
    let type = 0;
    if (trigger & Field.GLGEN_RTRIG_CORER_M) type = ResetType.CORE;
    if (trigger & Field.GLGEN_RTRIG_GLOBR_M) type = ResetType.GLOBAL;
    if (trigger & Field.GLGEN_RTRIG_EMPFWR_M) type = ResetType.FIRMWARE;
    if (type !== 0) {
      bar.write(Register.GLGEN_RSTAT, (type << Field.GLGEN_RSTAT_RESET_TYPE_S) | IN_PROGRESS);
      bar.change(Register.GLNVM_ULD, 0, Field.GLNVM_ULD_CORER_DONE_M);
      device.resetCore();
      if (type !== ResetType.CORE) device.resetPort();
      if (type === ResetType.FIRMWARE) device.lldp.boot();
      device.interrupts.raise(Cause.RESET);
      this.end = performance.now() + RESET_MILLISECONDS;
    }
    bar.write(Register.GLGEN_RTRIG, 0);
  }

  private finish(): void {
    this.end = undefined;
    this.device.bar.write(Register.GLNVM_ULD, UNITS_LOADED);
    this.device.bar.change(Register.GLGEN_RSTAT, 0, Field.GLGEN_RSTAT_DEVSTATE_M);
  }
}
