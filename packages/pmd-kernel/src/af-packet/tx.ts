import { arena, type Burst, EtherType, ethernet, type Mbuf, mbuf, vlan } from "@burstline/core";
import { spans } from "@burstline/core/internal";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { Errno, errno, Flag, pointerTo, sys } from "@burstline/linux/internal";
import { VNET_HEADER_SIZE, writePlainHeader } from "../host/virtio-net.ts";
import { Header, MAX_FRAME, type RingLayout, State, slotAddresses, TxSlot } from "./layout.ts";

const { i32 } = arena;

interface PacketTxArgs {
  readonly queue: QueueSetup;
  readonly ring: RingLayout;
  /** A socket with no ring. */
  readonly longFrames: number;
  readonly mtu: number;
}

/**
 * The kernel works through the ring inside the call to `send`, and stops at the first frame that it cannot take. That
 * frame and those after it are taken back out, so the ring never holds one that the caller thinks has been sent.
 */
class PacketTx implements TxQueue {
  private readonly fd: number;
  private readonly longFrames: number;
  private readonly slots: Int32Array;
  private readonly state: number;
  private readonly spill: bigint;
  private readonly slotRoom: number;
  private readonly largest: number;
  private readonly counters: QueueCounters;

  constructor({ queue, ring, longFrames, mtu }: PacketTxArgs) {
    this.fd = ring.fd;
    this.longFrames = longFrames;
    this.slots = slotAddresses(ring);
    this.state = ring.state;
    this.spill = pointerTo(ring.state + State.Spill);
    this.slotRoom = ring.frameSize - Header.TxData - VNET_HEADER_SIZE;
    this.largest = Math.min(mtu + ethernet.LENGTH, MAX_FRAME - vlan.LENGTH);
    this.counters = new QueueCounters(queue.counters);
  }

  transmit(burst: Burst): TxStatus {
    let status: TxStatus = TxStatus.Sent;
    while (burst.count > 0 && status === TxStatus.Sent) {
      const first = burst.at(0);
      if (!this.isLegal(first)) status = this.reject(burst);
      else status = mbuf.length(first) > this.slotRoom ? this.sendLong(burst) : this.sendByRing(burst);
    }
    return status;
  }

  /** As in the kernel, one tag does not count against the MTU. */
  private isLegal(m: Mbuf): boolean {
    const length = mbuf.length(m);
    if (length <= this.largest) return length >= ethernet.LENGTH;
    const type = ethernet.of(m) === 0 ? 0 : ethernet.type(mbuf.data(m));
    return length <= this.largest + vlan.LENGTH && (type === EtherType.VLAN || type === EtherType.QINQ);
  }

  private sendByRing(burst: Burst): TxStatus {
    const head = i32[(this.state + State.Head) >> 2];
    const filled = this.fill(burst, head);
    if (filled === 0) return TxStatus.Full;
    const failure = sys.send(this.fd, null, 0, Flag.MSG_DONTWAIT) < 0 ? errno() : 0;

    let sent = filled;
    let malformed = false;
    // From the back: the kernel has left a run at the end, if anything.
    for (; sent > 0; sent--) {
      const slot = this.slotAt(head + sent - 1);
      const status = i32[slot >> 2] & TxSlot.MASK;
      if (status !== TxSlot.SEND_REQUEST && status !== TxSlot.WRONG_FORMAT) break;
      malformed = status === TxSlot.WRONG_FORMAT;
      i32[slot >> 2] = TxSlot.AVAILABLE;
    }
    i32[(this.state + State.Head) >> 2] = (head + sent) % this.slots.length;
    this.counters.add(sent, burst.freeFront(sent));
    if (malformed) return this.reject(burst);
    return sent === filled ? TxStatus.Sent : statusOf(failure);
  }

  /** Copies packets from the front of the burst into free slots, and returns how many. */
  private fill(burst: Burst, head: number): number {
    const most = Math.min(burst.count, this.slots.length);
    let count = 0;
    for (; count < most; count++) {
      const m = burst.at(count);
      const slot = this.slotAt(head + count);
      const length = mbuf.length(m);
      if ((i32[slot >> 2] & TxSlot.MASK) !== TxSlot.AVAILABLE || length > this.slotRoom || !this.isLegal(m)) break;
      // The kernel then copies the frame. Otherwise it would lend the slot to a receiver, for as long as that likes.
      writePlainHeader(slot + Header.TxData, length);
      i32[(slot + Header.Length) >> 2] = VNET_HEADER_SIZE + length;
      spans.set(count, slot + Header.TxData + VNET_HEADER_SIZE, length);
      // The kernel reads the ring only on this thread, inside `send`, so the order of these writes does not matter.
      i32[slot >> 2] = TxSlot.SEND_REQUEST;
    }
    spans.copyOut(burst, count);
    return count;
  }

  private sendLong(burst: Burst): TxStatus {
    const length = mbuf.length(burst.at(0));
    mbuf.read(burst.at(0), 0, length, this.state + State.Spill + VNET_HEADER_SIZE);
    if (sys.send(this.longFrames, this.spill, VNET_HEADER_SIZE + length, Flag.MSG_DONTWAIT) < 0) {
      const failure = errno();
      return failure === Errno.EMSGSIZE || failure === Errno.EINVAL ? this.reject(burst) : statusOf(failure);
    }
    this.counters.add(1, burst.freeFront(1));
    return TxStatus.Sent;
  }

  /** The first packet can never be sent. */
  private reject(burst: Burst): TxStatus {
    burst.freeFront(1);
    this.counters.addErrors(1);
    return TxStatus.Sent;
  }

  private slotAt(position: number): number {
    const { slots } = this;
    return slots[position < slots.length ? position : position - slots.length];
  }
}

function statusOf(failure: number): TxStatus {
  return failure === Errno.ENXIO || failure === Errno.ENODEV || failure === Errno.ENETDOWN
    ? TxStatus.Gone
    : TxStatus.Full;
}

export function packetTx(args: PacketTxArgs): TxQueue {
  return new PacketTx(args);
}
