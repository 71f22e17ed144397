import type { Port } from "@burstline/ethdev";
import type { DataPlane, LatencyMeter } from "@burstline/pipeline";

export type PlaneView = Pick<DataPlane, "running" | "nodes" | "loads">;

export interface Shell {
  /** Runs one line, and writes what it prints as it goes. `data` is what a script would want in place of that. */
  run(
    line: string,
    output: { print(line: string): void; warn(line: string): void },
  ): Promise<{ ok: boolean; data?: unknown }>;
  /** The words that could end a line, and the part of one that has been typed. */
  complete(line: string): [words: string[], partial: string];
}

/** What is looked at and steered. The result of `launch` is one. A call that it has nothing for is refused. */
export interface Target {
  /** With a `Ports`, those that are attached later are announced too. */
  readonly ports: Iterable<Port>;
  readonly plane?: PlaneView;
  readonly latency?: LatencyMeter;
  readonly shell?: Shell;
  /** Leaves the device's ports started. */
  attach?(devargs: string): Promise<readonly Port[]>;
  /** Stops the port if need be. */
  detach?(port: Port): Promise<void>;
  start?(): Promise<void>;
  stop?(): Promise<void>;
}
