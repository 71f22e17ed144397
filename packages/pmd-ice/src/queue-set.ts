import type { PortSetup } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import { readClock } from "./card/clock.ts";
import type { Hardware } from "./card/hardware.ts";
import { type ClassQueues, divideQueues, receiveQueues } from "./card/traffic-classes.ts";
import type { Card } from "./init.ts";
import { disableRx, disableTx, enableRx, enableTx } from "./queue-contexts.ts";
import { RxRing, type TxRing } from "./queues/rings.ts";
import { IceRings, maxFrameFor, type QueueFormat, type Ring } from "./ring-set.ts";

/** A PF's rings, whose contexts it writes itself. */
export class QueueSet extends IceRings<Card> {
  constructor(hardware: Hardware, setup: PortSetup, format: QueueFormat) {
    super(hardware, { rx: Register.QRX_TAIL, tx: Register.QTX_COMM_DBELL }, setup, format);
  }

  override async sync(card: Card, mtu: number): Promise<void> {
    const { classes } = card.scheduler;
    await card.vsi.mapClasses(classes.length === 1 ? undefined : receiveQueues(classes, this.rx.length));
    await super.sync(card, mtu);
  }

  protected readClock(card: Card): number {
    return readClock(card.admin.hardware);
  }

  protected enableRx(card: Card, ring: RxRing, mtu: number): Promise<void> {
    return enableRx(card.admin.hardware, ring, this.profileOf(ring), maxFrameFor(mtu));
  }

  protected enableTx(card: Card, ring: TxRing): Promise<void> {
    const { id } = ring.queue;
    const runs = divideQueues(card.scheduler.classes, this.tx.length);
    const { trafficClass, first } = runs.findLast((run) => run.first <= id) as ClassQueues;
    return enableTx(card, ring, { trafficClass, place: id - first });
  }

  protected disableRing(card: Card, ring: Ring): Promise<void> {
    return ring instanceof RxRing ? disableRx(card.admin.hardware, ring.queue.id) : disableTx(card, ring.queue.id);
  }
}
