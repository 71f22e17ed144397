import { setTimeout as sleep, setImmediate as yieldNow } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import { LogType } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import { mmio, type PciFunction } from "@burstline/pci";
import type { Family } from "./families.ts";

export const log = new LogType("pmd.net.ice.driver");

export const ALL_ONES = -1;
/** A card answers most requests within this, which is shorter than any timer. */
const EAGER_MS = 0.3;

/** One function's registers. */
export class Hardware {
  readonly pci: PciFunction;
  readonly family: Family;
  private readonly base: number;

  constructor(pci: PciFunction, family: Family) {
    this.pci = pci;
    this.family = family;
    this.base = pci.bar(0).address;
  }

  get gone(): boolean {
    return this.read(Register.GLGEN_RSTAT) === ALL_ONES;
  }

  addressOf(register: number): number {
    return this.base + register;
  }

  read(register: number): number {
    return mmio.read(this.base + register);
  }

  write(register: number, value: number): void {
    mmio.write(this.base + register, value);
  }

  /** `step` follows "waiting for". */
  async waitFor(step: string, milliseconds: number, done: () => boolean | Promise<boolean>): Promise<void> {
    const began = performance.now();
    for (;;) {
      const waited = performance.now() - began;
      if (this.gone) throw new BurstlineError("ENODEV", `the card went away while waiting for ${step}`);
      if (await done()) return;
      if (waited > milliseconds)
        throw new BurstlineError("ETIMEDOUT", `timed out after ${milliseconds} ms waiting for ${step}`);
      await (waited < EAGER_MS ? yieldNow() : sleep(1));
    }
  }
}
