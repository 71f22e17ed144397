import { arena } from "@burstline/core";
import { EntryValue, McdiEvent, McdiEventValue } from "@burstline/ef10-registers";
import { mmio, type PciFunction } from "@burstline/pci";
import { DmaBuffer } from "../dma-buffer.ts";
import { readField } from "../mcdi/message.ts";
import type { Card } from "./card.ts";
import { NO_EVENT, startEventQueue } from "./event-queue.ts";

const ENTRIES = 512;

const FAULTS: Readonly<Record<number, string>> = {
  [McdiEventValue.CODE_BADSSERT]: "its controller has failed an assertion",
  [McdiEventValue.CODE_REBOOT]: "its controller has rebooted",
  [McdiEventValue.CODE_MC_REBOOT]: "its controller has rebooted",
  [McdiEventValue.CODE_MC_BIST]: "its controller has begun a self-test",
  [McdiEventValue.CODE_TX_ERR]: "a transmit queue has failed",
  [McdiEventValue.CODE_RX_ERR]: "a receive queue has failed",
};

export interface PendingEvents {
  linkChanged: boolean;
  /** Why the function has to be set up again. */
  fault?: string;
}

/** Event queue 0, in which the controller says what happens unasked. */
export class ManagementEvents {
  private readonly ring: DmaBuffer;
  private next = 0;

  constructor(pci: PciFunction) {
    this.ring = new DmaBuffer(pci, 8 * ENTRIES, "a card's events");
  }

  /** See `sfc_ev_start`. */
  start(card: Card): Promise<void> {
    this.next = 0;
    return startEventQueue(card, 0, { address: this.ring.address, entries: ENTRIES }, "low-latency");
  }

  take(): PendingEvents {
    const pending: PendingEvents = { linkChanged: false };
    for (let taken = 0; taken < ENTRIES; taken++) {
      const entry = this.ring.address + 8 * this.next;
      if (mmio.read(entry + 4) === NO_EVENT) break;
      const event = arena.u8.slice(entry, entry + 8);
      arena.u8.fill(NO_EVENT, entry, entry + 8);
      this.next = (this.next + 1) % ENTRIES;
      if (readField(event, McdiEvent.EV_CODE) !== EntryValue.EV_CODE_MCDI_EV) continue;
      const code = readField(event, McdiEvent.CODE);
      pending.linkChanged ||= code === McdiEventValue.CODE_LINKCHANGE;
      pending.fault ??= FAULTS[code];
    }
    return pending;
  }

  destroy(): void {
    this.ring.destroy();
  }
}
