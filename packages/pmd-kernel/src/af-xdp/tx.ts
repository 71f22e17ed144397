import { arena, type Burst, ethernet, type Mbuf, Mempool, mbuf } from "@burstline/core";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { Errno, errno, Flag, sys } from "@burstline/linux/kit";
import { HeldMbufs } from "./held-mbufs.ts";
import { InFlight } from "./in-flight.ts";
import {
  Descriptor,
  FRAME_OVERHEAD,
  MAX_DESCRIPTORS,
  MAX_MTU,
  type SocketLayout,
  TxState,
  XDP_PKT_CONTD,
} from "./layout.ts";
import { crossesPage, pageMaskFor } from "./pages.ts";
import { XdpRing } from "./ring.ts";

const { i32 } = arena;

/** Before Linux 6.17, copy mode sends no more than this in one system call. */
const KERNEL_BATCH = 32;
const NO_MBUF = 0 as Mbuf;

interface XdpTxArgs {
  readonly queue: QueueSetup;
  readonly socket: SocketLayout;
  readonly mtu: number;
}

/**
 * Points descriptors at packets where they lie, or at a copy if the kernel could not use them there. The kernel never
 * completes a descriptor that it finds invalid, so none may be. As with a card, what is in the ring counts as sent.
 */
class XdpTx implements TxQueue {
  private readonly fd: number;
  private readonly ring: XdpRing;
  private readonly inFlight: InFlight;
  private readonly state: number;
  private readonly depth: number;
  private readonly base: number;
  private readonly umemLength: number;
  private readonly chunkSize: number;
  private readonly pageMask: number;
  private readonly zeroCopy: boolean;
  private readonly busyPoll: boolean;
  private readonly pool: Mempool;
  /** The most that one segment of a copy holds. */
  private readonly copyRoom: number;
  private readonly largest: number;
  private readonly setAside: HeldMbufs;
  private readonly counters: QueueCounters;
  /** What `enqueue` has put in the ring, to be counted once the kernel has had its chance to refuse it. */
  private packets = 0;
  private bytes = 0;

  constructor({ queue, socket, mtu }: XdpTxArgs) {
    this.fd = socket.fd;
    this.ring = new XdpRing(socket.tx);
    this.inFlight = new InFlight(socket);
    this.state = socket.txState;
    this.depth = queue.descriptors;
    this.base = socket.umem.base;
    this.umemLength = socket.umem.length;
    this.chunkSize = socket.umem.chunkSize;
    this.pageMask = pageMaskFor(socket);
    this.zeroCopy = socket.zeroCopy;
    this.busyPoll = socket.busyPoll;
    this.pool = Mempool.at(queue.pool);
    this.copyRoom = Math.min(this.pool.dataRoom, this.chunkSize);
    const longest = Math.min(mtu, MAX_MTU) + FRAME_OVERHEAD;
    this.largest = socket.multiBuffer ? longest : Math.min(longest, this.copyRoom);
    this.setAside = new HeldMbufs(socket.txHeld, this.pool);
    this.counters = new QueueCounters(queue.counters);
  }

  transmit(burst: Burst): TxStatus {
    while (burst.count > 0) {
      if (this.isDown()) return TxStatus.Gone;
      const { tail } = this.inFlight;
      const taken = this.enqueue(burst);
      this.wake();
      this.counters.add(this.packets, this.bytes);
      this.packets = this.bytes = 0;
      this.inFlight.reap(burst.count === 0 ? burst : undefined);
      if (taken === 0 && this.inFlight.tail === tail) return TxStatus.Full;
    }
    return TxStatus.Sent;
  }

  flush(): void {
    if (this.ring.consumed !== this.ring.produced) this.wake();
    this.inFlight.reap(undefined);
  }

  private isDown(): boolean {
    const refused = (this.state + TxState.Refused) >> 2;
    if (i32[(this.state + TxState.LinkDown) >> 2] !== 0) return true;
    if (i32[refused] !== 0) this.send();
    return i32[refused] !== 0;
  }

  /** Takes packets from the front of the burst while there is room, and returns how many. */
  private enqueue(burst: Burst): number {
    const limit = (this.inFlight.tail + this.depth) | 0;
    let head = this.ring.produced;
    let taken = 0;
    let rejected = 0;
    let bytes = 0;
    for (; taken < burst.count && head !== limit; taken++) {
      const m = burst.at(taken);
      const length = mbuf.length(m);
      if (length < ethernet.LENGTH || length > this.largest) {
        mbuf.free(m);
        rejected++;
        continue;
      }
      if (mbuf.segments(m) === 1 && length <= this.chunkSize && this.isReachable(m)) {
        this.describe(head, mbuf.data(m), length, 0);
        this.inFlight.note(head, m);
        head = (head + 1) | 0;
      } else {
        const packet = ((limit - head) | 0) < MAX_DESCRIPTORS ? NO_MBUF : this.makeSendable(m);
        if (packet === 0) break;
        head = this.describeChain(head, packet);
      }
      bytes += length;
    }
    this.ring.produceTo(head);
    burst.shift(taken);
    this.packets = taken - rejected;
    this.bytes = bytes;
    if (rejected !== 0) this.counters.addErrors(rejected);
    return taken;
  }

  private isReachable(segment: Mbuf): boolean {
    const address = mbuf.data(segment);
    const length = mbuf.dataLength(segment);
    const inside = address >= this.base && address - this.base + length <= this.umemLength;
    return inside && !crossesPage(address, length, this.pageMask);
  }

  private describe(position: number, address: number, length: number, options: number): void {
    const word = this.ring.wordAt(position);
    i32[word + Descriptor.Address] = address - this.base;
    i32[word + Descriptor.Length] = length;
    i32[word + Descriptor.Options] = options;
  }

  /** Returns the position after the packet's last descriptor. */
  private describeChain(first: number, packet: Mbuf): number {
    let position = first;
    let left = mbuf.length(packet);
    for (let m = packet; m !== 0; m = mbuf.next(m)) {
      for (let address = mbuf.data(m); address < mbuf.dataEnd(m); address += this.chunkSize) {
        const length = Math.min(mbuf.dataEnd(m) - address, this.chunkSize);
        left -= length;
        this.describe(position, address, length, left > 0 ? XDP_PKT_CONTD : 0);
        position = (position + 1) | 0;
      }
    }
    this.inFlight.note(position - 1, packet);
    return position;
  }

  /** The packet, or a copy that has replaced it. Zero if the pool has no room for the copy. */
  private makeSendable(packet: Mbuf): Mbuf {
    // The kernel would take a page for each further descriptor, so a short chain is cheaper to join here.
    if (mbuf.length(packet) > this.copyRoom && this.canSendInPlace(packet)) return packet;
    const copy = this.copyOf(packet);
    if (copy !== 0) mbuf.free(packet);
    return copy;
  }

  private canSendInPlace(packet: Mbuf): boolean {
    let descriptors = 0;
    for (let m = packet; m !== 0; m = mbuf.next(m)) {
      if (!this.isReachable(m)) return false;
      descriptors += Math.ceil(mbuf.dataLength(m) / this.chunkSize);
    }
    return descriptors <= MAX_DESCRIPTORS && mbuf.dataLength(packet) >= ethernet.LENGTH;
  }

  private copyOf(packet: Mbuf): Mbuf {
    let copy = NO_MBUF;
    for (let done = 0; done < mbuf.length(packet); done += this.copyRoom) {
      const length = Math.min(mbuf.length(packet) - done, this.copyRoom);
      let m = this.pool.allocate(length);
      for (; m !== 0 && !this.isReachable(m); m = this.pool.allocate(length)) this.setAside.add(m);
      if (m === 0) {
        mbuf.free(copy);
        return NO_MBUF;
      }
      mbuf.read(packet, done, length, mbuf.data(m));
      if (copy === 0) copy = m;
      else mbuf.chain(copy, m);
    }
    return copy;
  }

  private wake(): void {
    if (this.zeroCopy && !this.busyPoll && !this.ring.needsWakeup) return;
    // EAGAIN means either that a batch is done or that the device is full, so it gets one try for each batch.
    for (let waiting = (this.ring.produced - this.ring.consumed) | 0; waiting > 0; ) {
      const failure = this.send();
      if (failure === Errno.EAGAIN) waiting -= KERNEL_BATCH;
      else if (failure === Errno.EBUSY) waiting--;
      else return;
    }
  }

  /** Returns the error, or zero. */
  private send(): number {
    const failure = sys.send(this.fd, null, 0, Flag.MSG_DONTWAIT) < 0 ? errno() : 0;
    i32[(this.state + TxState.Refused) >> 2] = failure === Errno.ENXIO || failure === Errno.ENETDOWN ? 1 : 0;
    if (failure === Errno.EBUSY && !this.zeroCopy) this.countDropped();
    return failure;
  }

  /** In copy mode, the device has dropped a frame and the kernel has stopped after it. */
  private countDropped(): void {
    this.counters.addErrors(1);
    // One that had to wait in the ring has been counted as sent, and totals never fall.
    if (this.packets === 0) return;
    this.packets--;
    this.bytes = Math.max(0, this.bytes - this.inFlight.lastCompletedLength());
  }
}

export function xdpTx(args: XdpTxArgs): TxQueue {
  return new XdpTx(args);
}
