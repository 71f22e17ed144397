import type { EventEmitter } from "node:events";
import type { Port } from "@burstline/ethdev";
import type { Arguments, CommandInfo, DataPlane, LatencyMeter } from "@burstline/graph";
import type { BitRateMeter, Forwarding, Lcores } from "@burstline/runtime";

export type PlaneView = Pick<DataPlane, "running" | "nodes" | "loads">;

/** Where a command's text goes. Each call is a line, but for `write`. */
export interface ShellOutput {
  print(text: string): void;
  warn(text: string): void;
  /** To standard output, as they are. */
  write(bytes: Uint8Array): void;
}

export interface Shell {
  /** Runs a line, or a program's arguments. It gives what a script would want in place of the text, or it throws. */
  run(command: string | readonly string[], output: ShellOutput): Promise<unknown>;
  /** False for a command that only looks, and takes long enough to hold others up. */
  needsTurn?(command: string | readonly string[]): boolean;
  /** The words that could end a line, and the part of one that has been typed. */
  complete(line: string): [words: string[], partial: string];
  /** What may follow, as text to show, if the line ends with a `?` that asks for it. */
  answer?(line: string): string | undefined;
}

/** What is looked at and steered. A `Runtime` is one. A call that it has nothing for is refused. */
export interface Target {
  /** Those that are attached later are announced too, if this is a `Ports` or `events` tells of them. */
  readonly ports: Iterable<Port>;
  /** Where the sockets get their folder, unless they are given another. */
  readonly eal?: { readonly filePrefix: string | undefined };
  readonly plane?: PlaneView;
  readonly lcores?: Pick<Lcores, "main" | "workers" | "cpusOf">;
  /** For the lcores' cycles, and for captures. */
  readonly forwarding?: Pick<Forwarding, "stats"> & Partial<Pick<Forwarding, "openCapture">>;
  readonly latency?: LatencyMeter;
  readonly bitRates?: BitRateMeter;
  readonly shell?: Shell;
  /** Leaves the device's ports started. */
  attach?(devargs: string): Promise<readonly Port[]>;
  /** Stops the port if need be. */
  detach?(port: Port): Promise<void>;
  /** Neither complains if it has been done already. */
  startForwarding?(): Promise<void>;
  stopForwarding?(): Promise<void>;
  /** Those that its pipeline declares. */
  commands?(): readonly CommandInfo[];
  call?(command: string, args?: Arguments): Promise<unknown>;
  /** Emits `started`, `stopped`, `stageError` and `attached`. Without it, stage errors are taken from the plane. */
  readonly events?: EventEmitter;
  /** Fires when the program has begun to end. Changes are refused from then on. */
  readonly ending?: AbortSignal;
  /** Runs a client's change or command when none of the program's own is running. */
  inTurn?<T>(change: () => T | Promise<T>): Promise<T>;
}
