import type { Device } from "../device.ts";
import type { Sender } from "../package/recipe-claims.ts";

export interface Command {
  readonly sender: Sender;
  /** The descriptor's 16 bytes of parameters, which become the answer's. */
  readonly params: Buffer;
  /** A copy of the command's buffer. What is changed in it goes back to the driver. */
  readonly buffer: Buffer;
}

// biome-ignore lint/suspicious/noConfusingVoidType: most handlers return nothing
type Answer = Uint8Array | undefined | void;

/** What it returns is the answer, for the command's buffer. To fail, it throws a `Refusal`. */
export type Handler = (command: Command, device: Device) => Answer;
