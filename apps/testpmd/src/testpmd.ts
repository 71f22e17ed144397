import type { Forwarding, Runtime } from "@burstline/runtime";
import type { AppOptions } from "./options/app-options.ts";

/** Everything that a command can reach. */
export interface Testpmd {
  readonly options: AppOptions;
  readonly runtime: Runtime;
  /** The runtime's. */
  readonly forwarding: Forwarding;
  /** Ends the run after the current command. */
  quit(): void;
}
