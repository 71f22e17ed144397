// The firmware's side of the admin queue.

import { AdminFlag } from "@burstline/ice-registers";
import { Refusal } from "@burstline/model-kit";
import { Descriptor } from "../control-rings.ts";
import type { Device } from "../device.ts";
import { noteCommand } from "../diagnostics/command-log.ts";
import type { Sender } from "../package/recipe-claims.ts";
import { demand } from "../refusal.ts";
import { COMMANDS } from "./commands.ts";

/** Returns the answer for the command's buffer, and may change the descriptor's parameters. */
export function runCommand(device: Device, descriptor: Buffer, buffer: Buffer, sender: Sender = "PF"): Uint8Array {
  const { firmwareLog } = device;
  device.trace?.command(descriptor, buffer);
  if (!firmwareLog.isOn) return carryOut(device, descriptor, buffer, sender);
  const opcode = descriptor.readUInt16LE(Descriptor.OPCODE);
  const parameters = descriptor.toString("hex", Descriptor.PARAMS, Descriptor.HIGH);
  try {
    const answer = carryOut(device, descriptor, buffer, sender);
    noteCommand(firmwareLog, opcode, parameters);
    return answer;
  } catch (error) {
    if (error instanceof Refusal) noteCommand(firmwareLog, opcode, parameters, error.message);
    throw error;
  }
}

function carryOut(device: Device, descriptor: Buffer, buffer: Buffer, sender: Sender): Uint8Array {
  const entry = COMMANDS.get(descriptor.readUInt16LE(Descriptor.OPCODE));
  demand(entry, "ESRCH", "there is no such command");
  const use = entry.buffer !== "read if any" ? entry.buffer : buffer.length > 0 ? "read" : "none";
  demand(use === "none" || buffer.length > 0, "EINVAL", "it needs a buffer");
  const readable = descriptor.readUInt16LE(Descriptor.FLAGS) & AdminFlag.RD;
  demand(use !== "read" || readable, "EINVAL", "its buffer needs the RD flag");
  const answer = entry.run({ sender, params: descriptor.subarray(Descriptor.PARAMS), buffer }, device) ?? buffer;
  demand(answer.length <= buffer.length, "ENOMEM", `the answer needs ${answer.length} bytes`);
  return answer;
}
