import { LogType } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import type { PciFunction } from "@burstline/pci";
import { Registers } from "@burstline/pci/kit";
import type { Family } from "./families.ts";

export const log = new LogType("pmd.net.ice.driver");

/** A physical function's registers. */
export class Hardware extends Registers {
  readonly family: Family;

  constructor(pci: PciFunction, family: Family) {
    super(pci, Register.GLGEN_RSTAT);
    this.family = family;
  }
}

export const ALL_ONES = -1;
