import { setTimeout as sleep, setImmediate as yieldNow } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import { Deadline } from "@burstline/core/kit";
import type { PciFunction } from "@burstline/pci-function";
import { mmio } from "@burstline/pci-function";

const ALL_ONES = -1;
/** A card answers most requests within this, which is shorter than any timer. */
const EAGER_MS = 0.3;

/** One BAR of a function. */
export class Registers {
  readonly pci: PciFunction;
  private readonly base: number;
  private readonly status: number;

  /** `status` is a register that reads as all ones only when the function has gone. */
  constructor(pci: PciFunction, status: number, bar = 0) {
    this.pci = pci;
    this.base = pci.bar(bar).address;
    this.status = status;
  }

  /** True once the card has been pulled. */
  get gone(): boolean {
    return this.read(this.status) === ALL_ONES;
  }

  /** Where a register lies in the arena, for a queue to use with `mmio`. */
  addressOf(register: number): number {
    return this.base + register;
  }

  /** A signed 32-bit word, by its offset in the BAR. */
  read(register: number): number {
    return mmio.read(this.base + register);
  }

  write(register: number, value: number): void {
    mmio.write(this.base + register, value);
  }

  /** Polls until `done`. It throws if time runs out or the card goes, with `step` after the words "waiting for". */
  async waitFor(step: string, milliseconds: number, done: () => boolean | Promise<boolean>): Promise<void> {
    const began = performance.now();
    for (const deadline = new Deadline(milliseconds); ; ) {
      const isLastLook = deadline.passed();
      if (this.gone) throw new BurstlineError("ENODEV", `the card went away while waiting for ${step}`);
      if (await done()) return;
      if (isLastLook) throw new BurstlineError("ETIMEDOUT", `timed out after ${milliseconds} ms waiting for ${step}`);
      await (performance.now() - began < EAGER_MS ? yieldNow() : sleep(1));
    }
  }
}
