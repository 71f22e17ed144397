import type { FaultKind } from "@burstline/emulator";

export const FAULTS = {
  "mc-reboot": { help: "The controller reboots, once each time that this is given. All queues and filters are lost" },
  "mc-hang": { help: "The controller answers no command, until this is cleared or the function is reset" },
  "no-module": { help: "The cage is empty. The link goes down" },
} as const satisfies Record<string, FaultKind>;

export type FaultName = keyof typeof FAULTS;
