import type { Device } from "../device.ts";
import type { Message } from "../mcdi/message.ts";

/** An entry of the vendor's tables. */
interface Definition {
  readonly name: string;
  readonly code: number;
  readonly sizes?: Readonly<Record<string, number>>;
}

/** Returns the response, if that has a payload. It refuses with `demand`. */
// biome-ignore lint/suspicious/noConfusingVoidType: most handlers have no return statement
export type Handler = (device: Device, request: Message) => Message | void;

export interface Command {
  readonly name: string;
  readonly code: number;
  /** Of the request. */
  readonly minLength: number;
  readonly run: Handler;
}

export function command({ name, code, sizes }: Definition, run: Handler): Command {
  return { name, code, minLength: sizes?.IN ?? 0, run };
}
