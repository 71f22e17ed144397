import { Burst, MAX_BURST, type Recipe, Ring, recipesFor } from "@burstline/core";
import type { RxQueue, TxQueue } from "@burstline/ethdev";
import type * as queues from "./link-queues.ts";

const recipe = recipesFor<typeof queues>(new URL("./link-queues.js", import.meta.url));

let created = 0;

export interface LinkOptions {
  /** In packets. The default is 4,096. */
  readonly capacity?: number;
  /** Its receiver holds back packets for a full queue, as a capture file's does, and does not drop them. */
  readonly lossless?: boolean;
  /** Packets cross it with their checksums or segmentation still pending. Otherwise that is done first. */
  readonly pendingOffloads?: boolean;
}

/** A ring from one lcore's graph to another's: the first has `{ transmit: link }`, and the second `{ receive: link }`. */
export class LcoreLink {
  /** @internal */
  readonly capabilities: { readonly lossless: boolean };
  /** @internal As a port's. */
  readonly receivesPending: boolean;
  private readonly ring: Ring;
  private waiting: Ring | undefined;

  constructor({ capacity = 4096, lossless = false, pendingOffloads = false }: LinkOptions = {}) {
    this.capabilities = { lossless };
    this.receivesPending = pendingOffloads;
    this.ring = Ring.create(`LINK${created++}`, { capacity });
  }

  /** The packets that are in it. */
  get count(): number {
    return this.ring.count;
  }

  /** @internal It changes whenever a packet goes in. */
  get position(): number {
    return this.ring.inspect().producer.tail;
  }

  /** @internal */
  rxQueue(): Recipe<RxQueue> {
    return recipe("linkRx", this.ring.address);
  }

  /** @internal */
  txQueue(): Recipe<TxQueue> {
    return recipe("linkTx", this.ring.address);
  }

  /** @internal As a port's. */
  backlog(): Ring {
    this.waiting ??= Ring.create(`${this.ring.name}_BACKLOG`, { capacity: MAX_BURST });
    return this.waiting;
  }

  /** No graph may be using it. Frees the packets that are still inside, and returns how many there were. */
  destroy(): number {
    const burst = new Burst(MAX_BURST);
    let abandoned = 0;
    for (const ring of this.waiting ? [this.ring, this.waiting] : [this.ring]) {
      for (; ring.dequeueBurst(burst) > 0; burst.free()) abandoned += burst.count;
      ring.destroy();
    }
    burst.destroy();
    return abandoned;
  }
}
