// The data path, which runs on lcores. Recipes name these exports.
import { arena, type Burst, type Mbuf, Mempool, mbuf } from "burstline";
import { setExtent } from "burstline/core/kit";
import { QueueCounters, type QueueSetup, type RxQueue, type TxQueue, TxStatus } from "burstline/ethdev";
import { mmio } from "burstline/pci";
import { type CardTxArgs, CardTxQueue } from "burstline/pci/kit";
import { Descriptor, MAX_FRAME, RingRegister } from "./datasheet.ts";

const { i32 } = arena;

/** Addresses: of the ring's registers, of its descriptors, and of a word for each one's mbuf and one for the next index. */
export type RxArgs = { queue: QueueSetup; registers: number; ring: number; state: number };
export type TxArgs = CardTxArgs & { registers: number };

function describe(ring: number, index: number, address: number, length: number): void {
  i32[(ring + index * Descriptor.SIZE + Descriptor.ADDRESS) >> 2] = address;
  i32[(ring + index * Descriptor.SIZE + Descriptor.LENGTH) >> 2] = length;
}

/** Puts an empty mbuf behind a receive descriptor. False if the pool has none. */
export function refill({ ring, state }: RxArgs, pool: Mempool, index: number): boolean {
  const m = pool.allocate();
  if (m === 0) return false;
  i32[(state >> 2) + index] = m;
  describe(ring, index, mbuf.data(m), pool.dataRoom);
  return true;
}

export function toyRx(args: RxArgs): RxQueue {
  const { queue, registers, ring, state } = args;
  const [pool, counters] = [Mempool.at(queue.pool), new QueueCounters(queue.counters)];
  const next = (state >> 2) + queue.descriptors;
  const receive = (burst: Burst): void => {
    // A card that has gone reads as all ones.
    const head = mmio.read(registers + RingRegister.HEAD);
    for (; head >= 0 && i32[next] !== head && burst.room > 0; i32[next] = (i32[next] + 1) % queue.descriptors) {
      const index = i32[next];
      const m = i32[(state >> 2) + index] as Mbuf;
      const length = i32[(ring + index * Descriptor.SIZE + Descriptor.LENGTH) >> 2];
      if (!refill(args, pool, index)) {
        counters.addNoMbuf(1);
        return;
      }
      mmio.write(registers + RingRegister.TAIL, index);
      setExtent(m, mbuf.data(m), length);
      mbuf.setPort(m, queue.port);
      burst.push(m);
      counters.add(1, length);
    }
  };
  return { receive };
}

class ToyTx extends CardTxQueue {
  private readonly registers: number;

  constructor(args: TxArgs) {
    super(args, { fill: args.size - 1, bufferSize: MAX_FRAME, buffers: 1 });
    this.registers = args.registers;
  }

  transmit(burst: Burst): TxStatus {
    if (this.slots.gone) return burst.count === 0 ? TxStatus.Sent : TxStatus.Gone;
    this.flush();
    const status = this.enqueueAll(burst);
    mmio.write(this.registers + RingRegister.TAIL, this.slots.next);
    return status;
  }

  /** Frees what the card has sent. */
  flush(): void {
    const { slots } = this;
    const head = mmio.read(this.registers + RingRegister.HEAD);
    if (head >= 0) slots.release(slots.wrap(head + slots.size - slots.oldest));
  }

  protected describe(packet: Mbuf): void {
    describe(this.ring, this.slots.add(), mbuf.data(packet), mbuf.length(packet));
  }

  protected isSendable(packet: Mbuf): boolean {
    return mbuf.length(packet) > 0 && mbuf.length(packet) <= MAX_FRAME;
  }
}

export const toyTx = (args: TxArgs): TxQueue => new ToyTx(args);
