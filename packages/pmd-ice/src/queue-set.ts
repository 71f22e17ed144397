import type { PortSetup } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import type { Hardware } from "./card/hardware.ts";
import type { Card } from "./card/init.ts";
import { disableRx, disableTx, enableRx, enableTx } from "./card/queue-contexts.ts";
import { RxRing, type TxRing } from "./queues/rings.ts";
import { type QueueFormat, type Ring, RingSet } from "./ring-set.ts";

/** A PF's rings, whose contexts it writes itself. */
export class QueueSet extends RingSet<Card> {
  constructor(hardware: Hardware, setup: PortSetup, format: QueueFormat) {
    super(hardware, { rx: Register.QRX_TAIL, tx: Register.QTX_COMM_DBELL }, setup, format);
  }

  protected enableRx(card: Card, ring: RxRing, profile: number, maxFrame: number): Promise<void> {
    return enableRx(card.admin.hardware, ring, profile, maxFrame);
  }

  protected enableTx(card: Card, ring: TxRing): Promise<void> {
    return enableTx(card, ring);
  }

  protected disableRing(card: Card, ring: Ring): Promise<void> {
    return ring instanceof RxRing ? disableRx(card.admin.hardware, ring.queue.id) : disableTx(card, ring.queue.id);
  }
}
