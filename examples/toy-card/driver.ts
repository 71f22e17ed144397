// The control path of a PCI driver, which runs on the main thread.
import { arena, defineArgs, type Mbuf, Mempool, macFromBytes, mbuf } from "burstline";
import { recipesFor } from "burstline/core";
import type { QueueSetup } from "burstline/ethdev";
import { definePciDriver } from "burstline/pci";
import { DescriptorRing, type QueueRing, Registers, RingSet, TxDescriptorRing } from "burstline/pci/kit";
import { Descriptor, Register, RingRegister, TOY_ID } from "./datasheet.ts";
import { type RxArgs, refill, type TxArgs, type toyRx, type toyTx } from "./queues.ts";

const recipe = recipesFor<{ toyRx: typeof toyRx; toyTx: typeof toyTx }>(new URL("./queues.ts", import.meta.url));

class RxRing extends DescriptorRing {
  readonly args: RxArgs;

  constructor(queue: QueueSetup, registers: number) {
    super(queue, queue.descriptors * Descriptor.SIZE, 4 * (queue.descriptors + 1));
    this.args = { queue, registers, ring: this.descriptors.address, state: this.state };
  }

  fill(): void {
    const pool = Mempool.at(this.queue.pool);
    for (let index = 0; index < this.queue.descriptors; index++)
      if (!refill(this.args, pool, index)) throw this.shortOfMbufs();
  }

  drain(): void {
    const { descriptors } = this.queue;
    for (let index = 0; index < descriptors; index++) mbuf.free(this.word(4 * index) as Mbuf);
    arena.u8.fill(0, this.state, this.state + 4 * (descriptors + 1));
  }
}

class TxRing extends TxDescriptorRing {
  readonly args: TxArgs;

  constructor(queue: QueueSetup, registers: number) {
    super(queue, queue.descriptors, queue.descriptors * Descriptor.SIZE, 0);
    this.args = { ...this.commonArgs, registers };
  }
}

async function switchRing(card: Registers, ring: QueueRing, size: number, tail = 0): Promise<void> {
  const first = ring instanceof RxRing ? Register.RX : Register.TX;
  card.write(first + RingRegister.BASE, ring.descriptors.address);
  // The card owns descriptors from the moment that it has a size, so the tail comes first.
  if (size > 0) card.write(first + RingRegister.TAIL, tail);
  card.write(first + RingRegister.SIZE, size);
  const done = (): boolean => card.read(first + RingRegister.ACTIVE) === Number(size > 0);
  await card.waitFor(`a ring to ${size > 0 ? "start" : "stop"}`, 2000, done);
}

class Rings extends RingSet<Registers, RxRing, TxRing> {
  protected enableRx(card: Registers, ring: RxRing): Promise<void> {
    ring.fill();
    return switchRing(card, ring, ring.queue.descriptors, ring.queue.descriptors - 1);
  }

  protected enableTx(card: Registers, ring: TxRing): Promise<void> {
    return switchRing(card, ring, ring.queue.descriptors);
  }

  protected disableRing(card: Registers, ring: QueueRing): Promise<void> {
    return switchRing(card, ring, 0);
  }
}

export const toyDriver = definePciDriver({
  name: "net_toy",
  args: defineArgs({}),
  matches: ({ vendor, device }) => vendor === TOY_ID.vendor && device === TOY_ID.device,
  async probe({ pci, events }) {
    await pci.reset();
    const card = new Registers(pci, Register.LINK);
    const address = Int32Array.of(card.read(Register.MAC), card.read(Register.MAC + 4));
    const linkTimer = setInterval(() => events.linkChanged(), 20).unref();
    let rings: Rings | undefined;

    async function stop(): Promise<void> {
      // The card must have let go of the memory before it is freed.
      if (!card.gone) await rings?.disable(card).catch(() => pci.reset());
      rings?.destroy();
      rings = undefined;
    }

    return {
      capabilities: { maxMtu: 1500, descriptors: { min: 8, max: 4096, align: 1, default: 256 } },
      settings: { macAddress: macFromBytes(new Uint8Array(address.buffer, 0, 6)) },
      softwareOffloads: true,
      link: () => ({ up: card.read(Register.LINK) === 1, speed: 1000, fullDuplex: true, autonegotiated: false }),
      async start(setup) {
        rings = new Rings(pci, setup, {
          rx: (queue) => new RxRing(queue, card.addressOf(Register.RX)),
          tx: (queue) => new TxRing(queue, card.addressOf(Register.TX)),
        });
        await rings.sync(card, 1500).catch((error) => stop().then(() => Promise.reject(error)));
      },
      stop,
      async setQueueStarted(direction, id, started) {
        rings?.setStarted(direction, id, started);
        await rings?.sync(card, 1500);
      },
      rxQueue: ({ id }) => recipe("toyRx", rings?.rx[id].args),
      txQueue: ({ id }) => recipe("toyTx", rings?.tx[id].args),
      onRemoved() {
        for (const ring of rings?.tx ?? []) ring.markGone();
      },
      close: () => clearInterval(linkTimer),
    };
  },
});
