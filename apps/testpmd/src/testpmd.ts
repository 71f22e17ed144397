import type { MetricsServer, Target } from "@burstline/control";
import type { Forwarding } from "./forwarding/forwarding.ts";
import type { PortManager } from "./ports/port-manager.ts";
import type { AppOptions } from "./setup/app-options.ts";
import type { Lcores } from "./setup/lcores.ts";
import type { Pci } from "./setup/pci.ts";

/** What has gone wrong in the background, which decides the exit status. */
export interface Trouble {
  lostPackets: boolean;
  stageThrew: boolean;
}

/** Everything that a command can reach. */
export interface Testpmd {
  readonly options: AppOptions;
  readonly ports: PortManager;
  readonly forwarding: Forwarding;
  readonly pci: Pci;
  readonly lcores: Lcores;
  readonly trouble: Trouble;
  /** The same, for the control package to look at. */
  readonly target: Target;
  readonly metrics: MetricsServer | undefined;
  /** Ends the run after the current command. */
  quit(): void;
}
