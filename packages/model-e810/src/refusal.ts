import { ReturnCode } from "@burstline/ice-registers";
import { type Demand, demandFor } from "@burstline/model-kit";

export const demand: Demand<keyof typeof ReturnCode> = demandFor(ReturnCode);

/** A part of a command's buffer, which must hold all of it. */
export function part(buffer: Buffer, offset: number, length: number): Buffer {
  demand(offset + length <= buffer.length, "EINVAL", "the buffer is too short");
  return buffer.subarray(offset, offset + length);
}
