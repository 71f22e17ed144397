import type { Direction, PortSetup, QueueSetup } from "@burstline/ethdev";
import type { Range } from "@burstline/linux";
import type { PciFunction } from "@burstline/pci-function";

/** The memory of one queue. `DescriptorRing` is the usual base. */
export interface QueueRing {
  readonly queue: QueueSetup;
  /** All of it that the card may reach. */
  readonly descriptors: Range;
  /** Frees every mbuf, and leaves the ring as new. The card must have let go of it. */
  drain(): void;
  /** Drains it, and frees its memory. */
  destroy(): void;
}

/** The memory of a transmit queue. `TxDescriptorRing` is the usual base. */
export interface TxQueueRing extends QueueRing {
  /** Tells the lcore that nothing more will be sent. */
  markGone(): void;
}

/**
 * The rings of a started port. They outlive a reset of the function, which then has to be given them again. `Card` is
 * whatever the driver needs to talk to its card.
 */
export abstract class RingSet<Card, Rx extends QueueRing = QueueRing, Tx extends TxQueueRing = TxQueueRing> {
  readonly setup: PortSetup;
  readonly rx: Rx[] = [];
  readonly tx: Tx[] = [];
  private readonly unmaps: (() => void)[] = [];
  /** The rings that the port has started, and those that the card has. */
  private readonly wanted = new Set<Rx | Tx>();
  protected readonly enabled = new Set<Rx | Tx>();

  /** Makes a ring for each queue, and maps them and the pools for DMA. The card has none of them until `sync`. */
  constructor(
    pci: PciFunction,
    setup: PortSetup,
    make: { rx(queue: QueueSetup): Rx; tx(queue: QueueSetup): Tx },
    otherPools: readonly Range[] = [],
  ) {
    this.setup = setup;
    try {
      for (const queue of setup.rx) this.rx.push(make.rx(queue));
      for (const queue of setup.tx) this.tx.push(make.tx(queue));
      for (const range of [setup.pool.region, ...otherPools, ...this.all.map((ring) => ring.descriptors)])
        this.unmaps.push(pci.mapDma(range));
    } catch (error) {
      this.destroy();
      throw error;
    }
    for (const ring of this.all) if (!ring.queue.deferredStart) this.wanted.add(ring);
  }

  /** Says whether the next `sync` is to give the card this ring. */
  setStarted(direction: Direction, id: number, started: boolean): void {
    if (started) this.wanted.add(this[direction][id]);
    else this.wanted.delete(this[direction][id]);
  }

  /** Does `setStarted` for each ring, as it stands in a set that this one replaces. */
  copyStarted(other: RingSet<Card>): void {
    for (const direction of ["rx", "tx"] as const)
      for (const [id, ring] of other[direction].entries()) this.setStarted(direction, id, other.wanted.has(ring));
  }

  /** Makes the card have just the rings that are started. */
  async sync(card: Card, mtu: number): Promise<void> {
    await this.disable(
      card,
      this.all.filter((ring) => !this.wanted.has(ring)),
    );
    const isDue = (ring: Rx | Tx): boolean => this.wanted.has(ring) && !this.enabled.has(ring);
    for (const ring of this.tx.filter(isDue)) {
      await this.enableTx(card, ring);
      this.enabled.add(ring);
    }
    for (const ring of this.rx.filter(isDue)) {
      // A request that times out may still be granted, so from here on the card has to be asked to let go.
      this.enabled.add(ring);
      await this.enableRx(card, ring, mtu);
    }
  }

  /** Takes rings from the card, and drains them. Those that are started come back at the next `sync`. */
  async disable(card: Card, rings: readonly (Rx | Tx)[] = this.all): Promise<void> {
    for (const ring of rings.filter((each) => this.enabled.has(each))) {
      await this.disableRing(card, ring);
      this.enabled.delete(ring);
      ring.drain();
    }
  }

  /** For when a reset has taken the rings from the card. */
  afterReset(): void {
    this.enabled.clear();
    for (const ring of this.all) ring.drain();
  }

  /** Frees every ring. The card must have let go of them, by `disable` or by a reset. */
  destroy(): void {
    for (const unmap of this.unmaps.splice(0)) unmap();
    for (const ring of [...this.tx.splice(0), ...this.rx.splice(0)]) ring.destroy();
  }

  /** Fills the ring with mbufs, and gives it to the card. If this throws, `disableRing` is still called for it. */
  protected abstract enableRx(card: Card, ring: Rx, mtu: number): Promise<void>;
  /** Gives an empty ring to the card. */
  protected abstract enableTx(card: Card, ring: Tx): Promise<void>;
  /** Resolves when the card has let go of the ring and of its buffers. */
  protected abstract disableRing(card: Card, ring: Rx | Tx): Promise<void>;

  private get all(): (Rx | Tx)[] {
    return [...this.tx, ...this.rx];
  }
}
