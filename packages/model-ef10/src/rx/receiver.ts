import { arena, Burst, type Mbuf, mbuf } from "@burstline/core";
import {
  CRC_LENGTH,
  castOf,
  drainWire,
  ETHERNET_HEADER,
  FIRST_TYPE,
  FrameStore,
  MAC_CONTROL,
  MIN_WIRE_FRAME,
  pad,
} from "@burstline/model-kit";
import type { Adapter } from "../adapter.ts";
import { MAX_PDU } from "../boards.ts";
import { Headers } from "../headers.ts";
import { Counter, countAtVadaptor, countBadFrame, countMissed, countReceived } from "../mac/counters.ts";
import type { FlowControl } from "../mac/flow-control.ts";
import { DROP, type Filters, NO_MARK, type Recipient } from "../steering/filters.ts";
import type { IncomingFrame, RxQueue } from "./rx-queue.ts";

const { view } = arena;

const BURST = 32;

/** What it reads of the datapath. */
interface RxPath {
  readonly flowControl: FlowControl;
  readonly filters: Filters;
  readonly rxQueues: readonly (RxQueue | undefined)[];
  readonly tunnelPorts: Uint8Array | undefined;
  readonly chainsMulticast: boolean;
  readonly mayBlock: boolean;
}

/**
 * Takes frames from the wire, through the filters, to the queues. A frame whose queue has no buffer is dropped, whatever
 * the flow control, unless the queue may block the head of the line. Then all frames wait, and the partner is paused.
 */
export class Receiver {
  private readonly device: Adapter;
  private readonly path: RxPath;
  private readonly burst = new Burst(BURST);
  private readonly copy = arena.allocate(MAX_PDU, { purpose: "a modelled card's received frame" });
  private readonly headers = new Headers();
  private readonly arrival: IncomingFrame = {
    headers: this.headers,
    recipient: { queue: DROP, rss: undefined, flag: false, mark: NO_MARK },
    hashed: false,
    hash: 0,
  };
  private readonly waiting = new FrameStore();
  /** The queue for which the first of those waits, and until when. */
  private blocker: RxQueue | undefined;
  private deadline = 0;
  /** The queues that may be holding an event back. */
  private readonly holders: RxQueue[] = [];
  private holderCount = 0;

  constructor(device: Adapter, path: RxPath) {
    this.device = device;
    this.path = path;
  }

  poll(): boolean {
    const { port, wire } = this.device;
    const released = this.waiting.count > 0 && this.releaseWaiting();
    const received = drainWire(this.burst, port, wire, this);
    while (this.holderCount > 0) this.holders[--this.holderCount].release();
    this.path.flowControl.update(this.waiting.tooFull);
    return received || released;
  }

  /** The packet stays the caller's. */
  receive(packet: Mbuf): void {
    const { port, counters } = this.device;
    const given = mbuf.length(packet);
    // A software wire does not pad, as the MAC at the far end of a cable would have.
    const length = Math.max(given, MIN_WIRE_FRAME);
    if (given < ETHERNET_HEADER || length + CRC_LENGTH > port.maxFrame) {
      countBadFrame(
        counters,
        given < ETHERNET_HEADER ? Counter.MAC_RX_UNDERSIZE_PKTS : Counter.MAC_RX_GTJUMBO_PKTS,
        given,
      );
      return;
    }
    const frame = mbuf.dataLength(packet) === length ? mbuf.data(packet) : this.gather(packet, given);
    countReceived(counters, castOf(frame), length);
    if (view.getUint16(frame + FIRST_TYPE) === MAC_CONTROL && this.path.flowControl.take(frame, packet)) return;
    if (this.waiting.count === 0 && this.dispatch(frame, length, true)) return;
    if (this.waiting.add(frame, length, port.maxFrame) === 0)
      countMissed(counters, Counter.MAC_PM_DISCARD_BB_OVERFLOW, length);
  }

  /** Drops what waits. */
  reset(): void {
    this.waiting.clear();
    this.blocker = undefined;
  }

  destroy(): void {
    this.reset();
    this.burst.destroy();
    arena.free(this.copy);
  }

  private gather(packet: Mbuf, length: number): number {
    mbuf.read(packet, 0, length, this.copy);
    pad(this.copy, length);
    return this.copy;
  }

  /** True if any frame has moved on. */
  private releaseWaiting(): boolean {
    const { waiting, blocker, copy } = this;
    const starved = blocker?.running === true && !blocker.hasBuffer;
    if (starved && performance.now() < this.deadline) return false;
    if (starved) this.device.counters[Counter.MAC_RXDP_HLB_TIMEOUT]++;
    this.blocker = undefined;
    for (let released = 0; released < BURST && waiting.count > 0; released++) {
      waiting.copyNext(copy);
      if (!this.dispatch(copy, waiting.nextLength, !starved || released > 0)) return released > 0;
      waiting.removeNext();
    }
    return true;
  }

  /** False if the frame has to wait, and then no queue has had it. */
  private dispatch(frame: number, length: number, mayWait: boolean): boolean {
    const { headers, path } = this;
    const { chosen } = path.filters;
    headers.parse(frame, length, path.tunnelPorts);
    const count = path.filters.steer(headers, headers.innermost.isMulticast && path.chainsMulticast);
    if (count === 0) this.device.counters[Counter.MAC_RXDP_DI_DROPPED_PKTS]++;
    if (mayWait && path.mayBlock)
      for (let index = 0; index < count; index++) if (this.blocks(this.queueFor(chosen[index]))) return false;
    for (let index = 0; index < count; index++) this.deliver(this.queueFor(chosen[index]));
    return true;
  }

  /** It also fills in the arrival. */
  private queueFor(recipient: Recipient): RxQueue | undefined {
    const { arrival } = this;
    const { rss, queue } = recipient;
    const layer = this.headers.innermost;
    const mode = rss === undefined ? 0 : rss.modeFor(layer);
    arrival.recipient = recipient;
    arrival.hashed = mode !== 0;
    arrival.hash = 0;
    if (rss === undefined || mode === 0) return this.path.rxQueues[queue];
    arrival.hash = rss.hash(layer, mode);
    return this.path.rxQueues[queue + rss.offsetFor(arrival.hash)];
  }

  private blocks(queue: RxQueue | undefined): boolean {
    if (!queue?.running || queue.hasBuffer || queue.patienceMilliseconds === 0) return false;
    this.blocker = queue;
    this.deadline = performance.now() + queue.patienceMilliseconds;
    this.device.counters[Counter.MAC_RXDP_HLB_IDLE]++;
    return true;
  }

  private deliver(queue: RxQueue | undefined): void {
    const { counters } = this.device;
    const { outer, length } = this.headers;
    if (!queue?.running) {
      counters[Counter.MAC_RXDP_Q_DISABLED_PKTS]++;
      return;
    }
    const held = queue.holdsEvent;
    if (queue.deliver(this.arrival))
      countAtVadaptor(counters, Counter.MAC_VADAPTER_RX_UNICAST_PACKETS, castOf(outer.start), length);
    else countMissed(counters, Counter.MAC_RX_NODESC_DROPS, length);
    if (!held && queue.holdsEvent) this.holders[this.holderCount++] = queue;
  }
}
