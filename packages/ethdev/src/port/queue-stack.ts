import type { Recipe } from "@burstline/core";
import type { Device } from "../driver/driver.ts";
import { limitsOfCard, type QueueUse } from "../pending/limits.ts";
import { Stashes } from "../pending/stashes.ts";
import { QueueCounters } from "../queues/counters.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";
import { ownQueue } from "../queues/recipes.ts";
import type { SoftwareFlows } from "../software/flow/engine.ts";
import { addSoftwareRx, addSoftwareTx, SOFTWARE_TSO } from "../software/offloads.ts";
import type { PortSetup, QueueSetup } from "./configuration.ts";
import type { PortSettings } from "./settings.ts";

/** Puts around a driver's queues the software that they need, and no more. */
export class QueueStack {
  private readonly device: Device;
  private readonly flows: SoftwareFlows | undefined;
  private readonly stashes = new Stashes();

  constructor(device: Device, flows: SoftwareFlows | undefined) {
    this.device = device;
    this.flows = flows;
  }

  rx(queue: QueueSetup, settings: PortSettings, use: QueueUse): Recipe<RxQueue> {
    const { softwareOffloads, pendingOffloads: support } = this.device;
    const own = this.device.rxQueue(queue, use);
    const inner = softwareOffloads ? addSoftwareRx(own, queue, settings, this.flows) : own;
    if (!support?.receives || support.delegated) return inner;
    const keepsPending = use.pendingOffloads === true;
    return ownQueue("pendingRx", { inner, queue, stash: this.stashes.of("rx", queue.id), keepsPending });
  }

  tx(queue: QueueSetup, use: QueueUse): Recipe<TxQueue> {
    const { softwareOffloads = false, pendingOffloads: support } = this.device;
    const cutsOnRequest = softwareOffloads && (queue.offloads & SOFTWARE_TSO) !== 0;
    let inner = this.device.txQueue(queue, use);
    if (cutsOnRequest || (use.pendingOffloads && !support?.delegated)) {
      const limits = support?.transmits ?? limitsOfCard(softwareOffloads ? 0 : queue.offloads);
      inner = ownQueue("pendingTx", { inner, queue, stash: this.stashes.of("tx", queue.id), limits, cutsOnRequest });
    }
    return softwareOffloads ? addSoftwareTx(inner, queue) : inner;
  }

  /** After the lcores have let go of the queues. */
  stop({ rx }: PortSetup): void {
    this.stashes.destroy((id, packets) => new QueueCounters(rx[id].counters).addMissed(packets));
  }
}
