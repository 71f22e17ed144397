import { arena, type Burst, EtherType, ethernet, type Mbuf, Mempool, mbuf, ordering, vlan } from "@burstline/core";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { Errno, errno, Flag, pointerTo, sys } from "@burstline/linux/internal";
import { log } from "../host/log.ts";
import { finishChecksum, isSegmented, isUnfinished, Segmenter, VNET_HEADER_SIZE } from "../host/virtio-net.ts";
import { Header, MAX_FRAME, PACKET_OUTGOING, type RingLayout, RxStatus, State, slotAddresses } from "./layout.ts";

const { u8, u16, i32, view } = arena;
const { acquire, publish } = ordering;

interface PacketRxArgs {
  readonly queue: QueueSetup;
  readonly ring: RingLayout;
}

/** The kernel takes a frame's outer tag off, and tells of it in the slot's header. */
function restoreTag(m: Mbuf, slot: number, status: number): void {
  const old = mbuf.data(m);
  const frame = mbuf.prepend(m, vlan.LENGTH);
  for (let at = 0; at < 12; at += 4) view.setInt32(frame + at, view.getInt32(old + at, true), true);
  ethernet.setType(frame, status & RxStatus.VLAN_TPID_VALID ? u16[(slot + Header.VlanTpid) >> 1] : EtherType.VLAN);
  vlan.setTci(frame + ethernet.LENGTH, u16[(slot + Header.VlanTci) >> 1]);
}

class PacketRx implements RxQueue {
  readonly descriptors: readonly number[];
  private readonly fd: number;
  private readonly slots: Int32Array;
  private readonly state: number;
  private readonly spill: bigint;
  private readonly port: number;
  private readonly pool: Mempool;
  private readonly counters: QueueCounters;
  private readonly segmenter = new Segmenter();
  private explained = false;

  constructor({ queue, ring }: PacketRxArgs) {
    this.descriptors = [ring.fd];
    this.fd = ring.fd;
    this.slots = slotAddresses(ring);
    this.state = ring.state;
    this.spill = pointerTo(ring.state + State.Spill);
    this.port = queue.port;
    this.pool = Mempool.at(queue.pool);
    this.counters = new QueueCounters(queue.counters);
  }

  receive(burst: Burst): void {
    const { slots, state } = this;
    while (burst.room > 0) {
      const head = i32[(state + State.Head) >> 2];
      const slot = slots[head];
      // An empty ring is the usual case, and a plain read is enough to see that.
      if ((i32[slot >> 2] & RxStatus.USER) === 0 || !this.take(slot, acquire(slot), burst)) return;
      i32[(state + State.Head) >> 2] = head + 1 === slots.length ? 0 : head + 1;
      i32[(state + State.SegmentsDone) >> 2] = 0;
      i32[(state + State.Spilled) >> 2] = 0;
      publish(slot, RxStatus.KERNEL);
    }
  }

  /** False if the slot has to be looked at again, because the burst is full or the pool is empty. */
  private take(slot: number, status: number, burst: Burst): boolean {
    const spilled = (status & RxStatus.COPY) !== 0;
    const frame = spilled ? this.state + State.Spill + VNET_HEADER_SIZE : slot + u16[(slot + Header.Mac) >> 1];
    const present = spilled ? this.readSpilled() : i32[(slot + Header.CapturedLength) >> 2];
    const length = i32[(slot + Header.Length) >> 2];
    if (u8[slot + Header.PacketType] === PACKET_OUTGOING) return true;
    if (present !== length) {
      // The socket's buffer had no room for it either.
      this.counters.addMissed(1);
      return true;
    }
    const header = frame - VNET_HEADER_SIZE;
    if (isSegmented(header)) return this.takeSegments(slot, status, frame, length, burst);
    if (length < ethernet.LENGTH || (isUnfinished(header) && !finishChecksum(header, frame, length)))
      return this.refuse();
    return this.deliver(this.pool.copyIn(frame, length), slot, status, burst);
  }

  private takeSegments(slot: number, status: number, frame: number, length: number, burst: Burst): boolean {
    const { segmenter, pool } = this;
    const done = (this.state + State.SegmentsDone) >> 2;
    if (!segmenter.open(frame - VNET_HEADER_SIZE, frame, length, pool)) return this.refuse();
    for (; i32[done] < segmenter.count; i32[done]++) {
      if (burst.room === 0 || !this.deliver(segmenter.segment(i32[done], pool), slot, status, burst)) return false;
    }
    return true;
  }

  private deliver(m: Mbuf, slot: number, status: number, burst: Burst): boolean {
    if (m === 0) {
      this.counters.addNoMbuf(1);
      return false;
    }
    if (status & RxStatus.VLAN_VALID) restoreTag(m, slot, status);
    mbuf.setPort(m, this.port);
    this.counters.add(1, mbuf.length(m));
    return burst.push(m);
  }

  /** A frame that is too long for its slot is also queued on the socket, whole. Returns its length. */
  private readSpilled(): number {
    const spilled = (this.state + State.Spilled) >> 2;
    // An error that the interface left on the socket comes first, once.
    for (let tries = 0; i32[spilled] === 0 && tries < 2; tries++) {
      const got = sys.recv(this.fd, this.spill, VNET_HEADER_SIZE + MAX_FRAME, Flag.MSG_DONTWAIT);
      if (got >= 0) i32[spilled] = got - VNET_HEADER_SIZE;
      else if (errno() !== Errno.ENETDOWN) break;
    }
    return i32[spilled];
  }

  private refuse(): boolean {
    this.counters.addErrors(1);
    if (!this.explained) {
      const remedy = "If it is in a tunnel, turn the sender's tunnel segmentation off with ethtool -K";
      log.warning(
        `port ${this.port}: a frame's offload header does not fit it, so it counts as an RX error. ${remedy}`,
      );
    }
    this.explained = true;
    return true;
  }
}

export function packetRx(args: PacketRxArgs): RxQueue {
  return new PacketRx(args);
}
