// The firmware's side of the admin queue.
import { AdminFlag } from "@burstline/ice-registers";
import { Descriptor } from "../control-rings.ts";
import type { Device } from "../device.ts";
import { Cause } from "../interrupts.ts";
import { demand } from "../refusal.ts";
import { COMMANDS } from "./commands.ts";

/** Returns the answer for the command's buffer, and may change the descriptor's parameters. */
export function runCommand(device: Device, descriptor: Buffer, buffer: Buffer): Uint8Array {
  const entry = COMMANDS.get(descriptor.readUInt16LE(Descriptor.OPCODE));
  demand(entry, "ESRCH", "there is no such command");
  demand(entry.buffer === "none" || buffer.length > 0, "EINVAL", "it needs a buffer");
  const readable = descriptor.readUInt16LE(Descriptor.FLAGS) & AdminFlag.RD;
  demand(entry.buffer !== "read" || readable, "EINVAL", "its buffer needs the RD flag");
  const answer = entry.run({ params: descriptor.subarray(Descriptor.PARAMS), buffer }, device) ?? buffer;
  demand(answer.length <= buffer.length, "ENOMEM", `the answer needs ${answer.length} bytes`);
  return answer;
}

export function postEvent(device: Device, opcode: number, data: Uint8Array, params?: Uint8Array): void {
  if (device.adminQueue.post(opcode, data, undefined, params)) device.interrupts.raise(Cause.FIRMWARE);
}
