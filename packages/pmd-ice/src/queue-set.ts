import type { PortSetup } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import { readClock } from "./card/clock.ts";
import type { Hardware } from "./card/hardware.ts";
import type { SchedulerPosition } from "./card/scheduler-position.ts";
import { receiveQueues } from "./card/traffic-classes.ts";
import type { Card } from "./init.ts";
import { disableRx, disableTx, enableRx, enableTx } from "./queue-contexts.ts";
import { RxRing, type TxRing } from "./queues/rings.ts";
import { IceRings, maxFrameFor, type QueueFormat, type Ring } from "./ring-set.ts";
import type { PfTm } from "./tm/pf.ts";

/** A PF's rings, whose contexts it writes itself. */
export class QueueSet extends IceRings<Card> {
  private readonly tm: PfTm;
  /** By transmit queue, as of the last `sync`. */
  private positions: readonly SchedulerPosition[] = [];

  constructor(hardware: Hardware, setup: PortSetup, format: QueueFormat, tm: PfTm) {
    super(hardware, { rx: Register.QRX_TAIL, tx: Register.QTX_COMM_DBELL }, setup, format);
    this.tm = tm;
  }

  override async sync(card: Card, mtu: number): Promise<void> {
    const { classes } = card.scheduler;
    await card.vsi.mapClasses(classes.length === 1 ? undefined : receiveQueues(classes, this.rx.length));
    this.positions = this.tm.positions(card, this.tx.length);
    await super.sync(card, mtu);
  }

  protected readClock(card: Card): number {
    return readClock(card.admin.hardware);
  }

  protected enableRx(card: Card, ring: RxRing, mtu: number): Promise<void> {
    return enableRx(card.admin.hardware, ring, this.profileOf(ring), maxFrameFor(mtu));
  }

  protected enableTx(card: Card, ring: TxRing): Promise<void> {
    return enableTx(card, ring, this.positions[ring.queue.id]);
  }

  protected disableRing(card: Card, ring: Ring): Promise<void> {
    return ring instanceof RxRing ? disableRx(card.admin.hardware, ring.queue.id) : disableTx(card, ring.queue.id);
  }
}
