import { arena, type Burst, type Mbuf, Mempool, mbuf } from "@burstline/core";
import { setExtent } from "@burstline/core/kit";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { Flag, sys } from "@burstline/linux/kit";
import { HeldMbufs } from "./held-mbufs.ts";
import { Descriptor, MBUF_HEADROOM, type SocketLayout, XDP_PKT_CONTD } from "./layout.ts";
import { crossesPage, pageMaskFor } from "./pages.ts";
import { XdpRing } from "./ring.ts";

const { i32 } = arena;

/** Fewer buffers than this are not worth a trip to the pool. */
const REFILL_THRESHOLD = 16;

export interface XdpRxArgs {
  readonly queue: QueueSetup;
  readonly socket: SocketLayout;
}

/** Lends empty mbufs to the kernel through the fill ring, and gets them back with frames in the receive ring. */
export class XdpRx implements RxQueue {
  readonly descriptors: readonly number[];
  private readonly fd: number;
  private readonly fill: XdpRing;
  private readonly rx: XdpRing;
  private readonly base: number;
  private readonly chunkSize: number;
  private readonly pageMask: number;
  private readonly busyPoll: boolean;
  private readonly depth: number;
  private readonly port: number;
  private readonly pool: Mempool;
  private readonly held: HeldMbufs;
  private readonly counters: QueueCounters;

  constructor({ queue, socket }: XdpRxArgs) {
    this.descriptors = [socket.fd];
    this.fd = socket.fd;
    this.fill = new XdpRing(socket.fill);
    this.rx = new XdpRing(socket.rx);
    this.base = socket.umem.base;
    this.chunkSize = socket.umem.chunkSize;
    this.pageMask = pageMaskFor(socket);
    this.busyPoll = socket.busyPoll;
    this.depth = queue.descriptors;
    this.port = queue.port;
    this.pool = Mempool.at(queue.pool);
    this.held = new HeldMbufs(socket.rxHeld, this.pool);
    this.counters = new QueueCounters(queue.counters);
  }

  receive(burst: Burst): void {
    const { rx } = this;
    if (burst.room === 0) return;
    if (this.shortfall() >= REFILL_THRESHOLD && !this.refill(burst)) this.counters.addNoMbuf(1);
    const end = rx.readableEnd();
    if (end !== rx.consumed) this.take(burst, end);
    else if (this.busyPoll || this.fill.needsWakeup) sys.recv(this.fd, null, 0, Flag.MSG_DONTWAIT);
  }

  /** Tops the fill ring up, using the room in a burst as scratch space. False if the pool runs out. */
  refill(scratch: Burst): boolean {
    const { fill, pool } = this;
    const kept = scratch.count;
    let position = fill.produced;
    const end = (position + this.shortfall()) | 0;
    while (position !== end && pool.allocateBulk(scratch, Math.min((end - position) | 0, scratch.room), 0, this.port)) {
      for (let index = kept; index < scratch.count; index++) {
        const m = scratch.at(index);
        const chunk = mbuf.data(m) - MBUF_HEADROOM;
        // One that cannot be used is kept too, until the port stops, or the pool would offer it again at once.
        this.held.add(m);
        if (crossesPage(chunk, this.chunkSize, this.pageMask)) continue;
        i32[fill.wordAt(position)] = chunk - this.base;
        position = (position + 1) | 0;
      }
      scratch.count = kept;
    }
    fill.produceTo(position);
    return position === end;
  }

  /** Each received descriptor returns one buffer, so neither ring can overflow. */
  private shortfall(): number {
    return this.depth - ((this.fill.produced - this.rx.consumed) | 0);
  }

  private take(burst: Burst, end: number): void {
    const { rx } = this;
    const before = burst.count;
    let position = rx.consumed;
    while (position !== end && burst.room > 0) {
      const packet = this.segmentAt(position);
      // The kernel publishes all the descriptors of a frame together.
      while (i32[rx.wordAt(position) + Descriptor.Options] & XDP_PKT_CONTD) {
        position = (position + 1) | 0;
        mbuf.chain(packet, this.segmentAt(position));
      }
      position = (position + 1) | 0;
      burst.push(packet);
    }
    rx.consumeTo(position);
    this.counters.add(burst.count - before, burst.markReceived(this.port, before));
  }

  private segmentAt(position: number): Mbuf {
    const word = this.rx.wordAt(position);
    const frame = this.base + i32[word + Descriptor.Address] + (i32[word + Descriptor.AddressHigh] >>> 16);
    const m = this.held.take(frame);
    setExtent(m, frame, i32[word + Descriptor.Length]);
    return m;
  }
}

export function xdpRx(args: XdpRxArgs): RxQueue {
  return new XdpRx(args);
}
