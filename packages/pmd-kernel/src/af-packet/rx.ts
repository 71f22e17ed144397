import { arena, type Burst, EtherType, ethernet, type Mbuf, Mempool, mbuf, ordering, vlan } from "@burstline/core";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { Errno, errno, Flag, sys } from "@burstline/linux/kit";
import { log } from "../host/log.ts";
import { BYTES_PER_BURST, FrameAllocator } from "../host/long-frames.ts";
import { Header, MAX_IOVECS, PACKET_OUTGOING, type RingLayout, RxStatus, State, slotAddresses } from "./layout.ts";
import { Message } from "./message.ts";

const { u8, u16, i32 } = arena;
const { acquire, publish } = ordering;

export interface PacketRxArgs {
  readonly queue: QueueSetup;
  readonly ring: RingLayout;
  readonly longFrames: number | undefined;
}

/** The kernel takes a frame's outer tag off, and tells of it in the slot's header. */
function restoreTag(m: Mbuf, slot: number, status: number): void {
  const type = status & RxStatus.VLAN_TPID_VALID ? u16[(slot + Header.VlanTpid) >> 1] : EtherType.VLAN;
  vlan.insert(m, u16[(slot + Header.VlanTci) >> 1], type);
}

export class PacketRx implements RxQueue {
  readonly descriptors: readonly number[];
  private readonly fd: number;
  private readonly slots: Int32Array;
  private readonly state: number;
  private readonly message: Message;
  private readonly port: number;
  private readonly pool: Mempool;
  private readonly allocator: FrameAllocator;
  private readonly counters: QueueCounters;
  private readonly recvmsg = sys.recvmsg;
  /** Only in a warm-up, where there is no socket: it fills a message as the kernel would have, and gives its size. */
  private readonly mimicKernel: ((prefix: number, m: Mbuf) => number) | undefined;
  /** In the present burst, of frames that were too long for a slot. */
  private longBytes = 0;
  private explained = false;

  constructor({ queue, ring, longFrames }: PacketRxArgs, mimicKernel?: PacketRx["mimicKernel"]) {
    this.mimicKernel = mimicKernel;
    this.descriptors = [ring.fd];
    this.fd = ring.fd;
    this.slots = slotAddresses(ring);
    this.state = ring.state;
    this.message = new Message(ring.state);
    this.port = queue.port;
    this.pool = Mempool.at(queue.pool);
    this.allocator = new FrameAllocator(queue.pool, longFrames, MAX_IOVECS - 1);
    this.counters = new QueueCounters(queue.counters);
  }

  receive(burst: Burst): void {
    const { slots, state } = this;
    this.longBytes = 0;
    while (burst.room > 0 && this.longBytes < BYTES_PER_BURST) {
      const head = i32[(state + State.Head) >> 2];
      const slot = slots[head];
      // An empty ring is the usual case, and a plain read is enough to see that.
      if ((i32[slot >> 2] & RxStatus.USER) === 0 || !this.take(slot, acquire(slot), burst)) return;
      i32[(state + State.Head) >> 2] = head + 1 === slots.length ? 0 : head + 1;
      publish(slot, RxStatus.KERNEL);
    }
  }

  /** False if the slot has to be looked at again, because the pool is empty. */
  private take(slot: number, status: number, burst: Burst): boolean {
    if (status & RxStatus.COPY) return this.takeLong(slot, status, burst);
    if (u8[slot + Header.PacketType] === PACKET_OUTGOING) return true;
    const length = i32[(slot + Header.Length) >> 2];
    // The socket's buffer had no room for it either.
    if (i32[(slot + Header.CapturedLength) >> 2] !== length) return this.miss();
    if (length < ethernet.LENGTH) return this.refuse();
    const frame = slot + u16[(slot + Header.Mac) >> 1];
    const m = this.pool.copyIn(frame, length);
    return m === 0 ? this.starve() : this.deliver(m, frame - virtioNetHeader.SIZE, slot, status, burst);
  }

  /** A frame that is too long for its slot is also queued on the socket, whole. */
  private takeLong(slot: number, status: number, burst: Burst): boolean {
    const length = i32[(slot + Header.Length) >> 2];
    const outgoing = u8[slot + Header.PacketType] === PACKET_OUTGOING;
    const isSegmented = virtioNetHeader.asksForSegments(slot + u16[(slot + Header.Mac) >> 1] - virtioNetHeader.SIZE);
    const wanted = !outgoing && this.allocator.canHold(length, isSegmented);
    const m = this.allocator.allocate(wanted ? length : 0, isSegmented);
    if (m === 0) return this.starve();
    const whole = this.readInto(m) === virtioNetHeader.SIZE + length;
    this.longBytes += length;
    if (whole) return this.deliver(m, this.message.prefix, slot, status, burst);
    mbuf.free(m);
    return outgoing || (wanted ? this.miss() : this.refuse());
  }

  private readInto(m: Mbuf): number {
    const { fd, message } = this;
    message.describe(virtioNetHeader.SIZE, m, 0);
    const result = this.recvmsg(fd, message.pointer, Flag.MSG_DONTWAIT);
    const size = this.mimicKernel?.(message.prefix, m) ?? result;
    // An error that the interface left on the socket comes first, once.
    return size < 0 && errno() === Errno.ENETDOWN ? this.recvmsg(fd, message.pointer, Flag.MSG_DONTWAIT) : size;
  }

  private deliver(m: Mbuf, header: number, slot: number, status: number, burst: Burst): boolean {
    const tagged = (status & RxStatus.VLAN_VALID) !== 0;
    if (tagged) restoreTag(m, slot, status);
    if (virtioNetHeader.asksForWork(header) && !virtioNetHeader.read(header, m, tagged ? vlan.LENGTH : 0)) {
      mbuf.free(m);
      return this.refuse();
    }
    mbuf.setPort(m, this.port);
    this.counters.add(1, mbuf.length(m));
    return burst.push(m);
  }

  private starve(): boolean {
    this.counters.addNoMbuf(1);
    return false;
  }

  private miss(): boolean {
    this.counters.addMissed(1);
    return true;
  }

  private refuse(): boolean {
    this.counters.addErrors(1);
    if (!this.explained) {
      const causes = "its offload header does not fit it, or it would take more than half of the mbufs";
      const remedy = "If it is in an unusual tunnel, turn the sender's tunnel segmentation off with ethtool -K";
      log.warning(`port ${this.port}: a frame counts as an RX error, because ${causes}. ${remedy}`);
    }
    this.explained = true;
    return true;
  }
}

export function packetRx(args: PacketRxArgs): RxQueue {
  return new PacketRx(args);
}
