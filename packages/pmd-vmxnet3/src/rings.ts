// The memory of the queues. The card takes all of them together, and lets go of all together.
import { arena, type Mbuf, mbuf } from "@burstline/core";
import type { PortSetup, QueueSetup } from "@burstline/ethdev";
import { DescriptorRing, RingSet, TxDescriptorRing } from "@burstline/pci/kit";
import { activate, type QueueRings } from "./activate.ts";
import type { Card } from "./card.ts";
import { DESCRIPTOR_SIZE } from "./layout.ts";
import { RxBuffers, type RxMemory, RxState } from "./rx.ts";
import type { Statistics } from "./statistics.ts";
import { type TxArgs, TxState } from "./tx.ts";

/** A host wants a ring that headers could be copied to, though this driver copies none. */
const TX_DATA_SIZE = 128;

/** A ring of buffers for the starts of frames, one for the rest of long ones, and a ring of completions for both. */
class RxRing extends DescriptorRing {
  readonly rings: QueueRings;
  readonly memory: RxMemory;

  constructor(queue: QueueSetup, { pci }: Card) {
    const size = queue.descriptors;
    super(queue, 4 * size * DESCRIPTOR_SIZE, RxState.MBUFS + 2 * 4 * size);
    const [heads, bodies, completions] = [0, 1, 2].map((n) => this.descriptors.address + n * size * DESCRIPTOR_SIZE);
    this.rings = [
      { address: heads, size },
      { address: bodies, size },
      { address: completions, size: 2 * size },
    ];
    this.memory = { queue, buffers: [heads, bodies], completions, state: this.state, dmaOffset: pci.dmaOffset };
  }

  fill(): void {
    if (![0, 1].every((ring) => new RxBuffers(this.memory, ring).fill())) throw this.shortOfMbufs();
  }

  drain(): void {
    const held = arena.i32.subarray((this.state + RxState.MBUFS) >> 2).subarray(0, 2 * this.queue.descriptors);
    for (const m of [this.word(RxState.REASSEMBLER), ...held]) mbuf.free(m as Mbuf);
    held.fill(0);
    arena.u8.fill(0, this.descriptors.address, this.state + RxState.MBUFS);
  }
}

class TxRing extends TxDescriptorRing {
  readonly rings: QueueRings;
  readonly args: TxArgs;

  constructor(queue: QueueSetup, { pci, doorbells, tallies }: Card) {
    const size = queue.descriptors;
    super(queue, size, size * (2 * DESCRIPTOR_SIZE + TX_DATA_SIZE), TxState.SIZE);
    const [commands, completions, data] = [0, 1, 2].map((n) => this.descriptors.address + n * size * DESCRIPTOR_SIZE);
    this.rings = [commands, data, completions].map((address) => ({ address, size }));
    this.args = { ...this.commonArgs, completions, state: this.state, doorbells, tallies, dmaOffset: pci.dmaOffset };
  }

  override drain(): void {
    super.drain();
    this.setWords({ [TxState.COMMANDS]: 0, [TxState.COMPLETIONS]: 0 });
  }
}

export class Rings extends RingSet<Card, RxRing, TxRing> {
  private readonly statistics: Statistics;

  constructor(card: Card, setup: PortSetup, statistics: Statistics) {
    super(card.pci, setup, { rx: (queue) => new RxRing(queue, card), tx: (queue) => new TxRing(queue, card) });
    this.statistics = statistics;
    for (const direction of ["rx", "tx"] as const)
      for (const id of this[direction].keys()) this.setStarted(direction, id, true);
  }

  override async sync(card: Card, mtu: number): Promise<void> {
    await super.sync(card, mtu);
    const [tx, rx] = [this.tx, this.rx].map((queues) => queues.map(({ rings }) => rings));
    if (!card.active) activate(card, tx, rx, mtu);
  }

  protected async enableRx(_card: Card, ring: RxRing): Promise<void> {
    ring.fill();
  }

  protected async enableTx(): Promise<void> {}

  protected async disableRing(card: Card): Promise<void> {
    this.statistics.keep(card);
    card.reset();
  }
}
