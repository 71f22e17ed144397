// Gives a card that has been reset its rings and its configuration, all at once. See `vmxnet3_dev_start`.
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { mmio } from "@burstline/pci";
import type { Card } from "./card.ts";
import { Command, Doorbell, MAX_RX_BUFFERS, QueueEntry, Register, Shared, Vector } from "./layout.ts";

const { u8, view } = arena;

const REV1_MAGIC = 0xbabefee1;
/** A host may go by a driver's version, so this is the one that VMware's driver in DPDK gives. */
const DRIVER_VERSION = 0x01012000;
const LINUX_64_BIT = (1 << 2) | 2;

/** A queue's three rings, in the order in which its entry lists them. `size` counts descriptors. */
export type QueueRings = readonly { readonly address: number; readonly size: number }[];

/** The features and filters are in the shared page already. */
export function activate(card: Card, tx: readonly QueueRings[], rx: readonly QueueRings[], mtu: number): void {
  const { shared, queueTable, bus } = card;

  // 1. Say who the driver is. See `vmxnet3_setup_driver_shared`, for this and the next three steps.
  view.setUint32(shared + Shared.MAGIC, REV1_MAGIC, true);
  view.setUint32(shared + Shared.DRIVER_VERSION, DRIVER_VERSION, true);
  view.setUint32(shared + Shared.GUEST_OS, LINUX_64_BIT, true);
  view.setUint32(shared + Shared.REVISION, 1, true);
  view.setUint32(shared + Shared.UPT_VERSION, 1, true);

  // 2. Say how long a frame may be.
  view.setUint32(shared + Shared.MTU, mtu, true);
  view.setUint16(shared + Shared.MAX_RX_BUFFERS, MAX_RX_BUFFERS, true);

  // 3. List the queues, those that transmit first.
  const queues = [...tx, ...rx];
  for (const [index, rings] of queues.entries())
    describeQueue(card, queueTable + index * QueueEntry.SIZE, rings, index < tx.length ? Vector.UNUSED : Vector.RX);
  bus.store(shared + Shared.QUEUE_TABLE, queueTable);
  view.setUint32(shared + Shared.QUEUE_TABLE_LENGTH, queues.length * QueueEntry.SIZE, true);
  u8[shared + Shared.TX_QUEUES] = tx.length;
  u8[shared + Shared.RX_QUEUES] = rx.length;

  // 4. Name the vectors.
  u8[shared + Shared.VECTORS] = Vector.COUNT;
  u8[shared + Shared.EVENT_VECTOR] = Vector.UNUSED;
  view.setUint32(shared + Shared.EVENTS, 0, true);

  // 5. Show the card the page, and have it read it.
  card.write(Register.DSAL, bus.low(shared));
  card.write(Register.DSAH, bus.high(shared));
  if (card.command(Command.ACTIVATE_DEV) !== 0) throw new BurstlineError("EIO", "the card refused its configuration");
  card.active = true;

  // 6. Mask the vectors, and say that the receive rings are full but for one descriptor. See `vmxnet3_dev_rxtx_init`.
  for (const vector of [Vector.RX, Vector.UNUSED])
    mmio.write(card.doorbells + Doorbell.IMR + vector * Doorbell.STRIDE, 1);
  for (const [heads, bodies] of rx) {
    mmio.write(card.doorbells + Doorbell.RXPROD, heads.size - 1);
    mmio.write(card.doorbells + Doorbell.RXPROD2, bodies.size - 1);
  }
}

function describeQueue({ bus }: Card, entry: number, rings: QueueRings, vector: Vector): void {
  u8.fill(0, entry, entry + QueueEntry.SIZE);
  for (const [index, { address, size }] of rings.entries()) {
    bus.store(entry + QueueEntry.RING_ADDRESSES + 8 * index, address);
    view.setUint32(entry + QueueEntry.RING_SIZES + 4 * index, size, true);
  }
  u8[entry + QueueEntry.VECTOR] = vector;
}
