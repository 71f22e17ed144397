import { BurstlineError } from "@burstline/config";
import { EtherType, type Recipe, recipesFor } from "@burstline/core";
import {
  type Direction,
  type Inspection,
  type PortSetup,
  RxOffload,
  type RxQueue,
  type TxQueue,
} from "@burstline/ethdev";
import { type DeviceParts, RecoveringDevice } from "@burstline/pci/kit";
import { extractionFor } from "./arguments/proto-xtr.ts";
import { rxPath, txPath, VECTOR } from "./paths.ts";
import { headerSplitOf } from "./queues/header-split.ts";
import type * as queues from "./queues/ice-queues.ts";
import { inspectQueues } from "./queues/inspection.ts";
import type { MarkReading } from "./queues/rx.ts";
import { checkBuffers, dataPoolsOf, type IceRings, type QueueFormat } from "./ring-set.ts";
import { outerTpid } from "./steering/tag-types.ts";

const queueRecipe = recipesFor<typeof queues>(new URL("./ice-queues.js", import.meta.url));

/** What a PF's port and a VF's have in common: their receive and transmit paths. */
export abstract class FunctionDevice<Card> extends RecoveringDevice<Card, IceRings<Card>> {
  protected readonly format: QueueFormat;
  /** What the receive queues read of flow rules' marks. */
  protected marks: MarkReading = "none";

  constructor(parts: DeviceParts<Card>, format: QueueFormat) {
    super(parts);
    this.format = format;
  }

  get inspection(): Inspection {
    return inspectQueues(() => this.queues);
  }

  configure(setup: PortSetup): void {
    for (const queue of setup.rx) headerSplitOf(queue);
    for (const pool of dataPoolsOf(setup)) checkBuffers(pool, this.settings.mtu);
    if (setup.rxOffloads & RxOffload.TIMESTAMP && setup.rx.some(({ id }) => extractionFor(this.format.extractions, id)))
      throw new BurstlineError("EINVAL", "TIMESTAMP and proto_xtr need the same words of a receive descriptor");
  }

  /** The other queues pause meanwhile. */
  changeQueues(setup: PortSetup): Promise<void> {
    this.configure(setup);
    return this.operate(() => this.remakeQueues(this.settings.mtu, setup));
  }

  burstMode(direction: Direction, id: number): string | undefined {
    if (!this.setup) return undefined;
    const readsMore =
      this.scalarOnly || this.marks !== "none" || extractionFor(this.format.extractions, id) !== undefined;
    return direction === "rx" ? rxPath(this.setup.rx[id], this.settings, readsMore) : txPath(this.setup);
  }

  /** The descriptors have something that the vector path cannot read. */
  protected get scalarOnly(): boolean {
    return this.format.legacy === true;
  }

  /** The longest frame is part of a receive queue's context, which can change only while the queue is off. */
  protected async changeMtu(mtu: number): Promise<void> {
    for (const pool of this.setup ? dataPoolsOf(this.setup) : []) checkBuffers(pool, mtu);
    await this.whileOff(this.queues?.rx, mtu);
  }

  protected rxRecipe({ rx }: IceRings<Card>, id: number): Recipe<RxQueue> {
    if (rx[id].args.split) return queueRecipe("splitRx", { ...rx[id].args, marks: this.marks });
    const scalar = this.format.legacy ? "legacyRx" : "scalarRx";
    const name = this.burstMode("rx", id) === VECTOR ? "vectorRx" : scalar;
    return queueRecipe(name, { ...rx[id].args, marks: this.marks });
  }

  protected txRecipe({ tx }: IceRings<Card>, id: number): Recipe<TxQueue> {
    const loneTagIsOuter = outerTpid(this.settings) !== EtherType.VLAN;
    return queueRecipe(this.burstMode("tx", id) === VECTOR ? "vectorTx" : "scalarTx", {
      ...tx[id].args,
      loneTagIsOuter,
    });
  }
}
