// The memory of the two queues, and how the card is given it and made to let go.
import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import { arena, type Mbuf, Mempool, mbuf } from "@burstline/core";
import { type DescriptorRingState, type PortSetup, type QueueSetup, RxOffload } from "@burstline/ethdev";
import { DescriptorRing, RingSet, TxDescriptorRing } from "@burstline/pci/kit";
import type { Card } from "./card.ts";
import { DMA_SETTLE_MS } from "./init.ts";
import {
  DESCRIPTOR_SIZE,
  Rctl,
  Register,
  RingRegister,
  Rxcsum,
  RxStatus,
  RxWord,
  Tctl,
  TxOption,
  TxWord,
} from "./registers.ts";
import { RxState } from "./rx.ts";

const STANDARD_MTU = 1500;
const BSIZE_BITS = Rctl.BSEX | (3 << Rctl.BSIZE_SHIFT);
/** The sizes that a receive buffer can have, largest first, and how RCTL says each. */
const BUFFER_SIZES = [
  [16384, Rctl.BSEX | (1 << Rctl.BSIZE_SHIFT)],
  [8192, Rctl.BSEX | (2 << Rctl.BSIZE_SHIFT)],
  [4096, Rctl.BSEX | (3 << Rctl.BSIZE_SHIFT)],
  [2048, 0],
  [1024, 1 << Rctl.BSIZE_SHIFT],
  [512, 2 << Rctl.BSIZE_SHIFT],
  [256, 3 << Rctl.BSIZE_SHIFT],
];
/** IEEE 802.3's gap between frames on copper, and its limits on collisions. */
const COPPER_TIPG = 8 | (8 << 10) | (6 << 20);
const COLLISIONS = (15 << Tctl.CT_SHIFT) | (63 << Tctl.COLD_SHIFT) | Tctl.RTLC;

/** RCTL's bits for the largest buffer that a pool's mbufs hold. */
export function bufferSizeBits({ dataRoom, name }: Mempool): number {
  const fitting = BUFFER_SIZES.find(([size]) => size <= dataRoom);
  if (fitting) return fitting[1];
  throw new BurstlineError("EINVAL", `the mbufs of ${name} hold ${dataRoom} bytes, and the card needs 256 or more`);
}

/** How many descriptors in a row, from `first` and `most` at most, have this bit in this word. */
function countDone(ring: DescriptorRing, first: number, most: number, word: number, bit: number): number {
  const wordAt = (index: number): number =>
    arena.i32[((ring.descriptors.address + (index % ring.queue.descriptors) * DESCRIPTOR_SIZE) >> 2) + word];
  let done = 0;
  while (done < most && wordAt(first + done) & bit) done++;
  return done;
}

class RxRing extends DescriptorRing {
  constructor(queue: QueueSetup) {
    super(queue, queue.descriptors * DESCRIPTOR_SIZE, RxState.MBUFS + 4 * queue.descriptors);
  }

  get addresses(): { ring: number; state: number } {
    return { ring: this.descriptors.address, state: this.state };
  }

  inspect(): DescriptorRingState {
    const [next, count] = [this.word(RxState.NEXT), this.queue.descriptors];
    const used = countDone(this, next, count - 1, RxWord.STATUS, RxStatus.DD);
    return { address: this.descriptors.address, count, stride: DESCRIPTOR_SIZE, next, used, withheld: 1 };
  }

  fill({ bus }: Card): void {
    const pool = Mempool.at(this.queue.pool);
    for (let index = 0; index < this.queue.descriptors; index++) {
      const m = pool.allocate();
      if (m === 0) throw this.shortOfMbufs();
      this.setWords({ [RxState.MBUFS + 4 * index]: m });
      bus.store(this.descriptors.address + index * DESCRIPTOR_SIZE, mbuf.data(m));
    }
  }

  drain(): void {
    const end = RxState.MBUFS + 4 * this.queue.descriptors;
    mbuf.free(this.word(RxState.REASSEMBLER) as Mbuf);
    for (let slot = RxState.MBUFS; slot < end; slot += 4) mbuf.free(this.word(slot) as Mbuf);
    arena.u8.fill(0, this.descriptors.address, this.state + end);
  }
}

class TxRing extends TxDescriptorRing {
  readonly args = this.commonArgs;

  constructor(queue: QueueSetup) {
    super(queue, queue.descriptors, queue.descriptors * DESCRIPTOR_SIZE, 0);
  }

  inspect(): DescriptorRingState {
    const { next, oldest, used, size: count } = this.slots;
    const sent = countDone(this, oldest, used, TxWord.OPTIONS, TxOption.DD);
    return { address: this.descriptors.address, count, stride: DESCRIPTOR_SIZE, next, used: used - sent };
  }
}

export class Rings extends RingSet<Card, RxRing, TxRing> {
  constructor(card: Card, setup: PortSetup) {
    super(card.pci, setup, { rx: (queue) => new RxRing(queue), tx: (queue) => new TxRing(queue) });
  }

  /** See `eth_em_rx_init`. */
  protected async enableRx(card: Card, ring: RxRing, mtu: number): Promise<void> {
    const { offloads, descriptors } = ring.queue;
    ring.fill(card);
    // A head that meets the tail means an empty ring, so one descriptor is always held back.
    placeRing(card, Register.RDBAL, ring, descriptors - 1);
    card.setBits(Register.RXCSUM, Rxcsum.IPOFL, (offloads & RxOffload.IPV4_CKSUM) !== 0);
    card.setBits(Register.RXCSUM, Rxcsum.TUOFL, (offloads & (RxOffload.TCP_CKSUM | RxOffload.UDP_CKSUM)) !== 0);
    const sizes = bufferSizeBits(this.setup.pool) | (mtu > STANDARD_MTU ? Rctl.LPE : 0);
    card.update(Register.RCTL, Rctl.EN | Rctl.SECRC | Rctl.LPE | BSIZE_BITS, Rctl.EN | Rctl.SECRC | sizes);
  }

  /** See `eth_em_tx_init`. */
  protected async enableTx(card: Card, ring: TxRing): Promise<void> {
    placeRing(card, Register.TDBAL, ring, 0);
    card.write(Register.TIPG, COPPER_TIPG);
    card.write(Register.TCTL, Tctl.EN | Tctl.PSP | COLLISIONS);
  }

  /** Only a reset takes unsent frames from the card. If this gives up on them, the device has one done. */
  protected async disableRing(card: Card, ring: RxRing | TxRing): Promise<void> {
    if (ring instanceof RxRing) card.setBits(Register.RCTL, Rctl.EN, false);
    else {
      const index = (register: RingRegister): number => card.read(Register.TDBAL + register);
      await card.waitFor("its last frames to leave", 1000, () => index(RingRegister.HEAD) === index(RingRegister.TAIL));
      card.setBits(Register.TCTL, Tctl.EN, false);
    }
    card.flush();
    await sleep(DMA_SETTLE_MS);
  }
}

function placeRing(card: Card, first: Register, { descriptors, queue }: DescriptorRing, tail: number): void {
  card.write(first + RingRegister.BASE_LOW, card.bus.low(descriptors.address));
  card.write(first + RingRegister.BASE_HIGH, card.bus.high(descriptors.address));
  card.write(first + RingRegister.LENGTH, queue.descriptors * DESCRIPTOR_SIZE);
  card.write(first + RingRegister.HEAD, 0);
  card.write(first + RingRegister.TAIL, tail);
}
