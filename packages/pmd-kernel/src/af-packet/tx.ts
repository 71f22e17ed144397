import { arena, type Burst, EtherType, ethernet, type Mbuf, mbuf, offload, vlan } from "@burstline/core";
import { headerOffsets, spans } from "@burstline/core/kit";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { Errno, errno, Flag, sys } from "@burstline/linux/kit";
import { CarrierProbe } from "./carrier.ts";
import { Header, State, slotAddresses, TxSlot } from "./layout.ts";
import { Message } from "./message.ts";
import { Egress, Refusals } from "./refusals.ts";
import type { TxSockets } from "./sockets.ts";

const { i32 } = arena;

const HEADER_SIZE = virtioNetHeader.SIZE;
const PREFIX_ROOM = State.Size - State.Prefix - HEADER_SIZE;

export interface PacketTxArgs extends TxSockets {
  readonly queue: QueueSetup;
  readonly mtu: number;
  /** The address of the port's `Egress`, and the sending sockets of all its queues. */
  readonly egress: number;
  readonly senders: readonly number[];
}

/**
 * The kernel works through the ring inside the call to `send`, and stops at the first frame that it cannot take. That
 * frame and those after it are taken back out, so the ring never holds one that the caller thinks has been sent.
 */
export class PacketTx implements TxQueue {
  private readonly fd: number;
  private readonly singles: number;
  private readonly throughQdisc: number | undefined;
  private readonly slots: Int32Array;
  private readonly state: number;
  private readonly message: Message;
  private readonly refusals: Refusals;
  private readonly carrier: CarrierProbe;
  private readonly slotRoom: number;
  private readonly largest: number;
  private readonly counters: QueueCounters;
  private readonly send = sys.send;
  /** Only in a warm-up, where there is no socket: it empties the ring as the kernel would have. */
  private readonly mimicKernel: (() => void) | undefined;
  private readonly sendmsg = sys.sendmsg;

  constructor({ queue, ring, singles, throughQdisc, mtu, egress, senders }: PacketTxArgs, mimicKernel?: () => void) {
    this.mimicKernel = mimicKernel;
    this.fd = ring.fd;
    this.singles = singles;
    this.throughQdisc = throughQdisc;
    this.slots = slotAddresses(ring);
    this.state = ring.state;
    this.message = new Message(ring.state);
    this.refusals = new Refusals(ring.state, egress, senders);
    this.carrier = new CarrierProbe(egress + Egress.BondedName, ring.state + State.Prefix);
    this.slotRoom = ring.frameSize - Header.TxData - HEADER_SIZE;
    this.largest = mtu + ethernet.LENGTH;
    this.counters = new QueueCounters(queue.counters);
  }

  transmit(burst: Burst): TxStatus {
    let status: TxStatus = TxStatus.Sent;
    while (burst.count > 0 && status === TxStatus.Sent) {
      const first = burst.at(0);
      if (!this.isLegal(first)) status = this.reject(burst);
      else if (this.refusals.isCertain) status = this.refused(burst, Errno.ENOBUFS);
      else status = burst.count > 1 && this.fitsSlot(first) ? this.sendByRing(burst) : this.sendAlone(burst);
    }
    return status;
  }

  /** As in the kernel, one tag does not count against the MTU. */
  private isLegal(m: Mbuf): boolean {
    const length = offload.longestFrame(m);
    if (length <= this.largest) return length >= ethernet.LENGTH;
    const type = ethernet.of(m) === 0 ? 0 : ethernet.type(mbuf.data(m));
    return length <= this.largest + vlan.LENGTH && (type === EtherType.VLAN || type === EtherType.QINQ);
  }

  private fitsSlot(m: Mbuf): boolean {
    return mbuf.length(m) <= this.slotRoom && !offload.isSegmented(m);
  }

  private sendByRing(burst: Burst): TxStatus {
    const head = i32[(this.state + State.Head) >> 2];
    const filled = this.fill(burst, head);
    if (filled === 0) return TxStatus.Full;
    const failure = this.failureOf(this.send(this.fd, null, 0, Flag.MSG_DONTWAIT));
    this.mimicKernel?.();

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
    if (sent > 0) this.refusals.endWait();
    if (malformed) return this.reject(burst);
    return sent === filled ? TxStatus.Sent : this.refused(burst, failure);
  }

  /** Copies packets from the front of the burst into free slots, and returns how many. */
  private fill(burst: Burst, head: number): number {
    const most = Math.min(burst.count, this.slots.length);
    let count = 0;
    for (; count < most; count++) {
      const m = burst.at(count);
      const slot = this.slotAt(head + count);
      if ((i32[slot >> 2] & TxSlot.MASK) !== TxSlot.AVAILABLE || !this.fitsSlot(m) || !this.isLegal(m)) break;
      spans.set(count, slot + Header.TxData + HEADER_SIZE, mbuf.length(m));
    }
    spans.copyOut(burst, count);
    for (let index = 0; index < count; index++) {
      const slot = this.slotAt(head + index);
      const length = mbuf.length(burst.at(index));
      // The kernel then copies the frame. Otherwise it would lend the slot to a receiver, for as long as that likes.
      virtioNetHeader.write(slot + Header.TxData, HEADER_SIZE, burst.at(index), spans.address(index), length);
      i32[(slot + Header.Length) >> 2] = HEADER_SIZE + length;
      // The kernel reads the ring only on this thread, inside `send`, so the order of these writes does not matter.
      i32[slot >> 2] = TxSlot.SEND_REQUEST;
    }
    return count;
  }

  /** For a frame that no slot can hold, and for a lone one, which would find the ring's next slot out of the cache. */
  private sendAlone(burst: Burst): TxStatus {
    const { throughQdisc } = this;
    const m = burst.at(0);
    let failure = this.sendOn(this.singles, m);
    // A driver may turn a frame down for a reason that its interface's features do not show.
    if (failure === Errno.ENOBUFS && throughQdisc !== undefined && offload.isSegmented(m))
      failure = this.sendOn(throughQdisc, m);
    if (failure !== 0) return this.refused(burst, failure);
    this.refusals.endWait();
    this.counters.add(1, burst.freeFront(1));
    return TxStatus.Sent;
  }

  /** Returns the errno, or 0. */
  private sendOn(fd: number, m: Mbuf): number {
    const { message } = this;
    const isShort = mbuf.length(m) <= PREFIX_ROOM;
    const copied = isShort ? mbuf.length(m) : offload.isPending(m) ? headerOffsets.payload(m) : 0;
    if (copied > PREFIX_ROOM) return Errno.EMSGSIZE;
    mbuf.read(m, 0, copied, message.prefix + HEADER_SIZE);
    virtioNetHeader.write(message.prefix, HEADER_SIZE, m, message.prefix + HEADER_SIZE, copied);
    if (isShort) return this.failureOf(this.send(fd, message.prefixPointer, HEADER_SIZE + copied, Flag.MSG_DONTWAIT));
    if (!message.describe(HEADER_SIZE + copied, m, copied)) return Errno.EMSGSIZE;
    return this.failureOf(this.sendmsg(fd, message.pointer, Flag.MSG_DONTWAIT));
  }

  private failureOf(result: number): number {
    return result >= 0 || this.mimicKernel !== undefined ? 0 : errno();
  }

  /** The kernel has not taken the first packet. It tells of no failure if it ran out of room after taking others. */
  private refused(burst: Burst, failure: number): TxStatus {
    if (failure === 0 || failure === Errno.EAGAIN) return TxStatus.Full;
    if (failure === Errno.ENXIO || failure === Errno.ENODEV || failure === Errno.ENETDOWN) return TxStatus.Gone;
    if (failure === Errno.ENOBUFS && this.carrier.isLost(this.singles)) return TxStatus.Gone;
    const isMalformed = failure === Errno.EMSGSIZE || failure === Errno.EINVAL;
    return isMalformed || this.refusals.isFinal(offload.longestFrame(burst.at(0))) ? this.reject(burst) : TxStatus.Full;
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

export function packetTx(args: PacketTxArgs): TxQueue {
  return new PacketTx(args);
}
