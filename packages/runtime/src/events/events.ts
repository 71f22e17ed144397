import type { EventEmitter } from "node:events";
import { LogType } from "@burstline/core";
import type { Port } from "@burstline/ethdev";

export interface CaptureStatus {
  readonly port: number;
  readonly file: string;
  readonly filter: string | undefined;
  readonly written: number;
  readonly missed: number;
  readonly bytes: number;
  readonly error: string | undefined;
}

/** The last three are logged if nobody listens. */
export interface RuntimeEvents {
  /** The port has the runtime's defaults, and has not been started yet. */
  attached: [port: Port];
  started: [];
  stopped: [];
  /** After a watched file was saved. */
  reloaded: [name: string];
  captureEnded: [status: CaptureStatus];
  /** A stage threw, or could not be made again after a port changed. */
  stageError: [error: Error];
  /** Packets are being lost: an lcore has died, or a port has failed. */
  failure: [error: Error];
  warning: [error: Error];
}

export type Events = EventEmitter<RuntimeEvents>;

const log = new LogType("lib.runtime");

/** Tells of a problem that no caller is waiting to hear of. */
export function report(events: Events, kind: "stageError" | "failure" | "warning", error: Error): void {
  if (!events.emit(kind, error)) log.log(kind === "warning" ? "warning" : "error", error.message);
}
