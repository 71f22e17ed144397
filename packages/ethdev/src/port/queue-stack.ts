import { arena, type Recipe, recipesFor } from "@burstline/core";
import type { PortSetup, QueueSetup } from "../config/configuration.ts";
import { TUNNEL_TSO_OFFLOADS } from "../config/offloads.ts";
import type { PortSettings } from "../config/settings.ts";
import { limitsOfCard, type QueueUse } from "../pending/limits.ts";
import { Stashes } from "../pending/stashes.ts";
import { QueueCounters } from "../queues/counters.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";
import { OWN_QUEUES } from "../queues/recipes.ts";
import type { SoftwareFlows } from "../software/flow/engine.ts";
import { addSoftwareRx, addSoftwareTx, SOFTWARE_TSO } from "../software/offloads.ts";
import type { SoftwareTm } from "../software/tm/engine.ts";
import type { Device } from "./device.ts";
import type * as queues from "./queues.ts";

export const ownQueue = recipesFor<typeof queues>(OWN_QUEUES);

interface Backing {
  readonly flows: SoftwareFlows | undefined;
  readonly stashes: Stashes;
}

/** Puts around a driver's queues the software that they need, and no more. */
export class QueueStack {
  private readonly device: Device;
  private readonly tm: SoftwareTm;
  private readonly real: Backing;
  private readonly rehearsal: Backing = { flows: undefined, stashes: new Stashes() };
  private unreadCounters: number | undefined;

  constructor(device: Device, flows: SoftwareFlows | undefined, tm: SoftwareTm) {
    this.tm = tm;
    this.device = device;
    this.real = { flows, stashes: new Stashes() };
  }

  rx(queue: QueueSetup, settings: PortSettings, use: QueueUse): Recipe<RxQueue> {
    const own = this.device.rxQueue(queue, use);
    if (!this.device.softwareOffloads || !(queue.segments ?? queue.pools))
      return this.aroundRx(own, queue, settings, use, this.real);
    // Pending work needs a frame's headers in one piece, so it is done before the frame is moved to other buffers.
    const inner = this.aroundRx(own, queue, settings, { ...use, pendingOffloads: false }, this.real);
    return ownQueue("placingRx", { inner, queue });
  }

  /** The scheduler is outermost, so that a long frame waits whole and is cut last. */
  tx(queue: QueueSetup, wanted: QueueUse): Recipe<TxQueue> {
    const { scheduler, use = wanted } = this.tm.enlist(queue.id, wanted) ?? {};
    const inner = this.aroundTx(this.device.txQueue(queue, use), queue, use, this.real);
    return scheduler ? ownQueue("shapedTx", { inner, queue, scheduler, lossless: use.lossless === true }) : inner;
  }

  /** As `rx`, around the device's stand-in. It counts nowhere, and no flow rule sees its packets. */
  rxWarmUp(real: QueueSetup, settings: PortSettings, use: QueueUse): Recipe<RxQueue> | undefined {
    const queue = this.uncounted(real);
    const own = this.device.warmUpQueues?.rxQueue(queue, use);
    return own && this.aroundRx(own, queue, settings, use, this.rehearsal);
  }

  txWarmUp(real: QueueSetup, use: QueueUse): Recipe<TxQueue> | undefined {
    const queue = this.uncounted(real);
    const own = this.device.warmUpQueues?.txQueue(queue, use);
    return own && this.aroundTx(own, queue, use, this.rehearsal);
  }

  /** After the lcores have let go of the queues. */
  stop({ rx }: PortSetup): void {
    this.real.stashes.destroy((id, packets) => new QueueCounters(rx[id].counters).addMissed(packets));
    this.rehearsal.stashes.destroy(() => {});
    if (this.unreadCounters !== undefined) arena.free(this.unreadCounters);
    this.unreadCounters = undefined;
  }

  private uncounted(queue: QueueSetup): QueueSetup {
    this.unreadCounters ??= QueueCounters.allocate();
    return { ...queue, counters: this.unreadCounters };
  }

  private aroundRx(
    own: Recipe<RxQueue>,
    queue: QueueSetup,
    settings: PortSettings,
    use: QueueUse,
    { flows, stashes }: Backing,
  ): Recipe<RxQueue> {
    const { softwareOffloads, pendingOffloads: support } = this.device;
    const withSoftware = (inner: Recipe<RxQueue>): Recipe<RxQueue> =>
      softwareOffloads ? addSoftwareRx(inner, queue, settings, flows, use) : inner;
    if (!support?.receives || support.delegated) return withSoftware(own);
    const stash = stashes.of("rx", queue.id);
    // A long frame would never fit a meter's bucket, though many of its segments might.
    if (flows?.metering) return withSoftware(ownQueue("pendingRx", { inner: own, queue, stash, keepsPending: false }));
    const keepsPending = use.pendingOffloads === true;
    return ownQueue("pendingRx", { inner: withSoftware(own), queue, stash, keepsPending });
  }

  private aroundTx(own: Recipe<TxQueue>, queue: QueueSetup, use: QueueUse, { stashes }: Backing): Recipe<TxQueue> {
    const { softwareOffloads = false, pendingOffloads: support } = this.device;
    const cutsTunnels = !softwareOffloads && !support?.delegated && (queue.offloads & TUNNEL_TSO_OFFLOADS) !== 0;
    const cutsOnRequest = cutsTunnels || (softwareOffloads && (queue.offloads & SOFTWARE_TSO) !== 0);
    let inner = own;
    if (cutsOnRequest || (use.pendingOffloads && !support?.delegated)) {
      const limits = support?.transmits ?? limitsOfCard(softwareOffloads ? 0 : queue.offloads);
      const stash = stashes.of("tx", queue.id);
      const cardOffloads = cutsTunnels ? queue.offloads : 0;
      inner = ownQueue("pendingTx", { inner, queue, stash, limits, cutsOnRequest, cardOffloads });
    }
    return softwareOffloads ? addSoftwareTx(inner, queue) : inner;
  }
}
