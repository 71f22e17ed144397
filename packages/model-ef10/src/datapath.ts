import { Burst } from "@burstline/core";
import type { Device } from "./device.ts";
import type { Command } from "./mcdi/command.ts";

export const DATAPATH_COMMANDS: readonly Command[] = [];

/** All that frames pass through. */
export class Datapath {
  private readonly device: Device;
  private readonly burst = new Burst();

  constructor(device: Device) {
    this.device = device;
  }

  poll(): boolean {
    this.device.wire.receive(this.burst);
    return this.burst.free() > 0;
  }

  /** Forgets all queues, filters and RSS contexts. */
  reset(): void {}

  destroy(): void {
    this.burst.destroy();
  }
}
