import { demand } from "../refusal.ts";
import type { Operation } from "./message-checks.ts";
import type { Session, Vf } from "./vf.ts";

/** A message that the VF may send, and whose length is right. Nothing else in it is trusted. */
export interface Request {
  readonly vf: Vf;
  readonly session: Session;
  readonly data: Buffer;
  /** Of a message that is a list. */
  readonly elements: readonly Buffer[];
}

// biome-ignore lint/suspicious/noConfusingVoidType: most answers are only a status
export type Handler = (request: Request) => Uint8Array | void;
export type Handlers = Partial<Record<Operation, Handler>>;

/** Most messages start by naming the VSI. */
export function forOwnVsi(handler: Handler, at = 0): Handler {
  return (request) => {
    demand(request.data.readUInt16LE(at) === request.vf.vsiId, "EPERM", "it names another VSI");
    return handler(request);
  };
}
