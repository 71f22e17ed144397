// What the handler of a call has to work with.
import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import type { Shell, Target } from "../../target.ts";
import type { Read, StreamMethod, UnaryMethod, Written } from "../protocol.ts";
import type { Outbox } from "./outbox.ts";

export interface CallContext {
  readonly target: Target;
  readonly shell: Shell | undefined;
  /** Runs a change when no other is running, unless the client has given up by then. */
  inTurn<T>(change: () => T | Promise<T>): Promise<T>;
}

export type Handlers = {
  [Method in UnaryMethod]: (
    request: Read<`${Method}Request`>,
    context: CallContext,
  ) => Written<`${Method}Response`> | Promise<Written<`${Method}Response`>> | Promise<void>;
} & {
  /** The stream ends with the promise. */
  [Method in StreamMethod]: (
    request: Read<`${Method}Request`>,
    context: CallContext,
    outbox: Outbox<Written<`${Method}Response`>>,
  ) => Promise<unknown>;
};

export function portOf({ ports }: Target, id: number): Port {
  const all = [...ports].filter(({ state }) => state !== "closed");
  const port = all.find((each) => each.id === id);
  if (port) return port;
  throw new BurstlineError(
    "ENODEV",
    `there is no port ${id}. Valid: ${all.map((each) => each.id).join(", ") || "none"}`,
  );
}

/** With no ids, all. */
export function portsOf(target: Target, ids: readonly number[] = []): Port[] {
  if (ids.length > 0) return [...new Set(ids)].map((id) => portOf(target, id));
  return [...target.ports].filter(({ state }) => state !== "closed");
}

/** For `?? lacks("...")`. */
export function lacks(ability: string): never {
  throw new BurstlineError("ENOTSUP", `this program does not ${ability}`);
}
