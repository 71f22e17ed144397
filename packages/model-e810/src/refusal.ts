import { ReturnCode } from "@burstline/ice-registers";

/** Ends an admin command with a return code. */
export class Refusal extends Error {
  readonly code: number;

  constructor(code: keyof typeof ReturnCode, reason: string) {
    super(`${code}: ${reason}`);
    this.code = ReturnCode[code];
  }
}

export function demand(condition: unknown, code: keyof typeof ReturnCode, reason: string): asserts condition {
  if (!condition) throw new Refusal(code, reason);
}

/** A part of a command's buffer, which must hold all of it. */
export function part(buffer: Buffer, offset: number, length: number): Buffer {
  demand(offset + length <= buffer.length, "EINVAL", "the buffer is too short");
  return buffer.subarray(offset, offset + length);
}
