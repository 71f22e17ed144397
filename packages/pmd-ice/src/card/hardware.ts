import { LogType } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import type { PciFunction } from "@burstline/pci";
import { Registers } from "@burstline/pci/kit";
import type { Family } from "./families.ts";

export const log = new LogType("pmd.net.ice.driver");

/** A physical function's registers. */
export class Hardware extends Registers {
  readonly family: Family;
  /** Whether descriptors are to come back sooner, at the cost of more writes across the bus. */
  readonly lowLatency: boolean;

  constructor(pci: PciFunction, family: Family, lowLatency: boolean) {
    super(pci, Register.GLGEN_RSTAT);
    this.family = family;
    this.lowLatency = lowLatency;
  }
}

export const ALL_ONES = -1;
