import type { Device } from "../device.ts";
import { Cause } from "../interrupts.ts";

export function postEvent(device: Device, opcode: number, data: Uint8Array, params?: Uint8Array): void {
  if (device.adminQueue.post(opcode, data, undefined, params)) device.interrupts.raise(Cause.FIRMWARE);
}
