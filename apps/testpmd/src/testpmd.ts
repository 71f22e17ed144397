import type { Forwarding, Runtime } from "@burstline/runtime";
import type { AppOptions } from "./options/app-options.ts";

/** What commands can change of the shell's own behaviour. */
interface Preferences {
  /** Starting ports lists the links that are down. */
  checksLinks: boolean;
  hidesZeroXstats: boolean;
}

/** Everything that a command can reach. */
export interface Testpmd {
  readonly options: AppOptions;
  readonly preferences: Preferences;
  readonly runtime: Runtime;
  /** The runtime's. */
  readonly forwarding: Forwarding;
  /** Ends the run after the current command. */
  quit(): void;
}
