import { arena, ordering } from "@burstline/core";
import { mmio } from "@burstline/pci-function";

const { i32 } = arena;

/** The card's side of its registers. Values are signed words. */
export class Bar {
  private readonly base: number;

  constructor(base: number) {
    this.base = base;
  }

  read(register: number): number {
    return mmio.read(this.base + register);
  }

  write(register: number, value: number): void {
    mmio.write(this.base + register, value);
  }

  /** For a register that the driver writes too: it does nothing if the driver has been quicker. */
  replace(register: number, seen: number, value: number): boolean {
    return ordering.claim(this.base + register, seen, value);
  }

  change(register: number, set: number, clear = 0): void {
    let seen = this.read(register);
    while (!this.replace(register, seen, (seen & ~clear) | set)) seen = this.read(register);
  }

  /** Zeroes `count` registers in a row. */
  clear(first: number, count = 1): void {
    const start = (this.base + first) >> 2;
    i32.fill(0, start, start + count);
  }

  count32(register: number, amount: number): void {
    i32[(this.base + register) >> 2] += amount;
  }

  count40(register: number, amount: number): void {
    const word = (this.base + register) >> 2;
    const before = i32[word];
    const after = (before + amount) | 0;
    i32[word] = after;
    if (before < 0 && after >= 0) i32[word + 1] = (i32[word + 1] + 1) & 0xff;
  }
}
