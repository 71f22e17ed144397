import { BurstlineError } from "@burstline/config";
import type { PciFunction } from "@burstline/pci";
import { BusAddresses, Registers } from "@burstline/pci/kit";
import { CONTROLLERS, type Controller, Register } from "./registers.ts";

/** A controller's registers. */
export class Card extends Registers {
  readonly controller: Controller;
  readonly bus: BusAddresses;
  /** False from a reset until it has been set up again. */
  initialized = false;

  constructor(pci: PciFunction) {
    super(pci, Register.STATUS);
    const controller = CONTROLLERS.get(pci.identity.device);
    if (!controller) throw new BurstlineError("ENOTSUP", "net_e1000_em does not know this controller");
    this.controller = controller;
    this.bus = new BusAddresses(pci.dmaOffset);
  }

  /** Gives the bits in `mask` a value. It spares a needless write, since QEMU's 82540 stops receiving for a second at each to RCTL. */
  update(register: number, mask: number, value: number): void {
    const old = this.read(register);
    if ((old & mask) !== value) this.write(register, (old & ~mask) | value);
  }

  setBits(register: number, bits: number, on = true): void {
    this.update(register, bits, on ? bits : 0);
  }

  has(register: number, bits: number): boolean {
    return (this.read(register) & bits) !== 0;
  }

  /** Writes are posted, and a read waits for them. */
  flush(): void {
    this.read(Register.STATUS);
  }
}
