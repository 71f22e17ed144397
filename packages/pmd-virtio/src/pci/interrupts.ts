// Who hears which of a device's interrupts: VIRTIO 1.2, 4.1.5.4 to 4.1.5.6.
import { mmio, type PciFunction, type PciInterrupts } from "@burstline/pci";
import type { CommonConfig } from "./common-config.ts";

/** With MSI-X. Receive queue N has the vector N + 1. */
const CONFIG_VECTOR = 0;
const POLL_MS = 100;

/** With the pin alone, or with too few vectors, the link is still followed, but an idle lcore has to wake up and look. */
export class Interrupts {
  private readonly common: CommonConfig;
  private readonly interrupts: PciInterrupts | undefined;
  private readonly onConfigChange: () => void;
  private timer: NodeJS.Timeout | undefined;

  /** `isr` is the address of the ISR status. `onConfigChange` may be called when nothing has changed. */
  constructor(pci: PciFunction, common: CommonConfig, isr: number, rxQueues: number, onConfigChange: () => void) {
    this.common = common;
    this.onConfigChange = onConfigChange;
    this.interrupts = pci.enableInterrupts?.(1 + rxQueues, ["msix", "intx"]);
    this.interrupts?.listen(CONFIG_VECTOR, () => {
      // Reading it lowers the pin.
      if (this.interrupts?.kind === "intx") mmio.read8(isr);
      onConfigChange();
    });
  }

  /** For each start, since a reset makes the device forget its vectors. */
  followConfig(): void {
    const kind = this.interrupts?.kind;
    if (kind === "intx" || (kind === "msix" && this.common.setConfigVector(CONFIG_VECTOR))) return;
    this.timer ??= setInterval(this.onConfigChange, POLL_MS).unref();
  }

  /** Gives a receive queue its vector, if there is one to spare, and returns the vector's event descriptor. */
  assign(virtqueue: number, rxQueue: number): number | undefined {
    const vector = this.interrupts?.kind === "msix" ? this.interrupts.vectors[rxQueue + 1] : undefined;
    return vector && this.common.setQueueVector(virtqueue, rxQueue + 1) ? vector.descriptor : undefined;
  }

  close(): void {
    clearInterval(this.timer);
    this.interrupts?.disable();
  }
}
