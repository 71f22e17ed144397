import { serialize } from "node:v8";
import { BurstlineError } from "@burstline/config";

export const MAX_MESSAGE_BYTES = 16 << 20;

/** A kind of message between the main thread and a stage: it carries a `Data`, and a stage answers it with a `Reply`. */
export interface Message<Data = unknown, Reply = unknown> {
  readonly name: string;
  /** Never there: it only holds the types. */
  readonly "~types"?: { readonly data: Data; readonly reply: Reply };
}

/** Each thread runs a file by itself, so two messages are the same if their names are. */
export function defineMessage<Data = void, Reply = void>(name: string): Message<Data, Reply> {
  const message = { name };
  nameOf(message);
  return message;
}

/** A message's data as a parameter, which may be left out if there is none, and the parameters after it. */
export type WithData<Data, Rest extends unknown[] = []> = undefined extends Data
  ? [data?: NoInfer<Data>, ...Rest]
  : [data: NoInfer<Data>, ...Rest];

export function nameOf(message: Message): string {
  if (typeof message?.name === "string" && message.name !== "" && typeof message === "object") return message.name;
  throw new BurstlineError("EINVAL", 'not a message: make one with defineMessage("its-name")');
}

/** A copy, also of a view of the arena, which `postMessage` would share. */
export function encode(message: string, data: unknown): Uint8Array {
  const bytes = serializePlain(message, data);
  if (bytes.length <= MAX_MESSAGE_BYTES) return bytes;
  throw new BurstlineError("E2BIG", `the message ${message} has more than ${MAX_MESSAGE_BYTES >> 20} MB`);
}

function serializePlain(message: string, data: unknown): Uint8Array {
  try {
    return serialize(data);
  } catch (cause) {
    const problem = `the message ${message} must be plain data, with no function and no promise in it`;
    throw new BurstlineError("EINVAL", problem, { cause });
  }
}
