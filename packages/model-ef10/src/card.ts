// The entry of the card's thread.
import type { Card, CardHost } from "@burstline/emulator";
import { runCommand } from "./commands/table.ts";
import { Device, type Setup } from "./device.ts";
import type { FaultName } from "./faults.ts";

/** The controller's work costs as much as several packets, so a busy card does it less often. */
const BUSY_POLLS_FOR_EACH_ROUND = 16;

class Ef10 implements Card {
  private readonly device: Device;
  private busyPolls = 0;

  constructor(device: Device) {
    this.device = device;
  }

  poll(): boolean {
    const { device } = this;
    let worked = device.mcdi.poll();
    device.port.poll();
    if (this.busyPolls === 0) {
      device.events.poll();
      device.statistics.poll();
    }
    if (device.datapath.poll()) worked = true;
    this.busyPolls = worked ? (this.busyPolls + 1) % BUSY_POLLS_FOR_EACH_ROUND : 0;
    return worked;
  }

  reset(): void {
    this.device.resetFunction();
  }

  setFault(name: FaultName, value: number | undefined): void {
    const { device } = this;
    const on = value !== undefined;
    if (name === "mc-reboot" && on) device.reboot();
    if (name === "mc-hang") device.mcdi.hung = on;
    if (name === "no-module") device.port.setModule(!on);
  }

  powerOff(): void {
    this.device.datapath.destroy();
  }
}

export function powerOn(setup: Setup, host: CardHost): Card {
  return new Ef10(new Device(setup, host, runCommand));
}
