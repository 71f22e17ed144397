import type { CardHost, CardSetup } from "@burstline/emulator";
import { Device } from "../device.ts";
import { Host } from "./host.ts";
import { type PfDriverArgs, pfDriverOf } from "./pf-drivers.ts";

/** The card with its VFs, which the firmware's commands know only as VSIs. */
export class SriovDevice extends Device {
  readonly host: Host;

  constructor(setup: CardSetup, host: CardHost) {
    super(setup, host);
    this.host = new Host(this, setup, pfDriverOf(setup.args as PfDriverArgs));
  }

  /** Whether what one function sends may be for another. */
  get hasVfs(): boolean {
    return this.host.hasVfs || (this.guest !== undefined && this.guest.vfCount > 0);
  }

  override resetFunction(): void {
    this.host.resetVfs();
    super.resetFunction();
    this.function.switch.setHostVsis(this.host.vsis);
  }
}
