import type { ControlRings } from "./control-rings.ts";
import { Cause, type Interrupts } from "./interrupts.ts";

export interface EventChannel {
  readonly adminQueue: ControlRings;
  readonly interrupts: Interrupts;
}

export function postEvent(device: EventChannel, opcode: number, data: Uint8Array, params?: Uint8Array): void {
  if (device.adminQueue.post(opcode, data, undefined, params)) device.interrupts.raise(Cause.FIRMWARE);
}
