// What can be made to go wrong with the card. A fault lasts until it is cleared or the card loses power.
import { uint } from "@burstline/config";
import type { FaultKind } from "@burstline/emulator";
import { HealthCode } from "@burstline/ice-registers";

interface Fault extends FaultKind {
  readonly health?: number;
  /** It is the whole card's, and not the port's. */
  readonly global?: boolean;
  readonly stopsLink?: boolean;
}

/** In degrees Celsius. */
export const Temperature = { USUAL: 52, WARNING: 95, CRITICAL: 105, FATAL: 115 } as const;

const TABLE = {
  "unqualified-module": {
    help: "The module is not one that the firmware accepts. The link goes down",
    health: HealthCode.ERR_MOD_QUAL,
    stopsLink: true,
  },
  "unknown-module": {
    help: "The firmware does not know the module, but uses it",
    health: HealthCode.ERR_UNKNOWN_MOD_LENIENT,
  },
  "no-module": {
    help: "The cage is empty. The link goes down",
    health: HealthCode.ERR_MOD_NOT_PRESENT,
    stopsLink: true,
  },
  "module-silent": {
    help: "The module does not answer the card. The link goes down",
    health: HealthCode.ERR_MOD_COMM,
    stopsLink: true,
  },
  "topology-conflict": {
    help: "The port option does not suit the module. The link goes down",
    health: HealthCode.ERR_TOPO_CONFLICT,
    stopsLink: true,
  },
  "phy-firmware": {
    help: "The PHY's firmware does not load. The link goes down",
    health: HealthCode.ERR_PHY_FW_LOAD,
    stopsLink: true,
  },
  "flash-access": {
    help: "The firmware reports that it cannot reach its flash chip",
    health: HealthCode.ERR_FLASH_ACCESS,
    global: true,
  },
  "nvm-authentication": {
    help: "The firmware reports an NVM image with a bad signature",
    health: HealthCode.ERR_NVM_AUTH,
    global: true,
  },
  "package-signature": {
    help: "After each reset, the firmware refuses so many buffers of a package, with ENOSEC and EBADSIG in turn",
    value: uint({ max: 1000 }),
  },
  "link-override": {
    help: "The NVM limits the PHY's default configuration to this speed, in Mb/s. A driver sees it when it next sets the PHY",
    value: uint({ min: 100, max: 100_000 }),
  },
  temperature: {
    help: `The chip's temperature, in °C. ${Temperature.WARNING} raises an alarm, and ${Temperature.FATAL} takes the link down`,
    value: uint({ max: 127 }),
  },
} as const satisfies Record<string, Fault>;

export type FaultName = keyof typeof TABLE;
export const FAULTS: Readonly<Record<FaultName, Fault>> = TABLE;

/** Those that the card has now, with their values. */
export class Faults extends Map<FaultName, number> {
  get temperature(): number {
    return this.get("temperature") ?? Temperature.USUAL;
  }

  get hot(): boolean {
    return this.temperature >= Temperature.WARNING;
  }

  get stopLink(): boolean {
    return this.temperature >= Temperature.FATAL || [...this.keys()].some((name) => FAULTS[name].stopsLink);
  }
}
