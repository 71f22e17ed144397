// Buffer split and the choice among pools, for a port with no hardware. Its driver has one pool, so both are copies.
import { type Burst, followRecipe, type Mbuf, Mempool, mbuf, type Recipe } from "@burstline/core";
import { copyMetadata } from "@burstline/core/internal";
import { setExtent } from "@burstline/core/kit";
import { MbufShape } from "@burstline/core/layout";
import type { RxSegmentSetup } from "../config/buffers.ts";
import type { QueueSetup } from "../config/configuration.ts";
import { QueueCounters } from "../queues/counters.ts";
import type { RxQueue } from "../queues/queue.ts";
import { WrappingRx } from "../queues/wrapping-rx.ts";
import { HeaderEnds, headerNumber } from "./header-ends.ts";

const NO_MBUF = 0 as Mbuf;
const BY_LENGTH = -1;

interface Placement {
  /** The packet itself if it lies right already, or else a copy. Zero if a pool is empty. */
  place(packet: Mbuf): Mbuf;
}

class BestPool implements Placement {
  private readonly pools: readonly Mempool[];

  constructor(pools: readonly number[]) {
    this.pools = pools.map(Mempool.at);
  }

  place(packet: Mbuf): Mbuf {
    const { pools } = this;
    let best = 0;
    while (best < pools.length - 1 && pools[best].dataRoom < mbuf.length(packet)) best++;
    return pools[best].ownsAlone(packet) ? packet : pools[best].copy(packet);
  }
}

interface Segment {
  readonly pool: Mempool;
  readonly header: number;
  readonly length: number;
  /** From where a fresh mbuf's data would start. */
  readonly shift: number;
}

class Splitter implements Placement {
  private readonly segments: readonly Segment[];
  private readonly headers: HeaderEnds | undefined;

  constructor(segments: readonly RxSegmentSetup[]) {
    this.segments = segments.map(({ pool, header, length, offset }, index) => ({
      pool: Mempool.at(pool),
      header: header ? headerNumber(header) : BY_LENGTH,
      length,
      shift: index === 0 ? offset : offset - MbufShape.Headroom,
    }));
    this.headers = segments[0].header && new HeaderEnds();
  }

  place(packet: Mbuf): Mbuf {
    const { segments } = this;
    const total = mbuf.length(packet);
    this.headers?.find(packet);
    let head = NO_MBUF;
    for (let index = 0, done = 0; done < total; index++) {
      const segment = segments[Math.min(index, segments.length - 1)];
      const size = this.sizeOf(segment, done, total);
      if (size === 0) continue;
      // A frame that has none of the headers stays whole, with headroom, for whoever reads or adds to its headers.
      if (head === 0 && index > 0 && index >= segments.length - 1) return segment.pool.copy(packet);
      const m = segment.pool.allocate();
      if (m === 0) {
        mbuf.free(head);
        return NO_MBUF;
      }
      setExtent(m, mbuf.data(m) + segment.shift, size);
      mbuf.read(packet, done, size, mbuf.data(m));
      if (head === 0) head = m;
      else mbuf.chain(head, m);
      done += size;
    }
    if (head === 0) return packet;
    copyMetadata(head, packet);
    return head;
  }

  /** Zero for a header that the frame does not have, or that is too long for its buffer. */
  private sizeOf({ header, length }: Segment, done: number, total: number): number {
    if (header === BY_LENGTH) return Math.min(length, total - done);
    const size = (this.headers as HeaderEnds).of(header) - done;
    return size > 0 && size <= length ? size : 0;
  }
}

class PlacingRx extends WrappingRx {
  private readonly placement: Placement;
  private readonly counters: QueueCounters;

  constructor(inner: RxQueue, { segments, pools = [], counters }: QueueSetup) {
    super(inner);
    this.placement = segments ? new Splitter(segments) : new BestPool(pools);
    this.counters = new QueueCounters(counters);
  }

  receive(burst: Burst): boolean {
    let kept = burst.count;
    const busy = this.inner.receive(burst) === true || burst.count > kept;
    for (let index = kept; index < burst.count; index++) {
      const packet = burst.at(index);
      const placed = this.placement.place(packet);
      if (placed !== packet) mbuf.free(packet);
      if (placed !== 0) burst.replace(kept++, placed);
    }
    if (kept < burst.count) {
      this.counters.addNoMbuf(burst.count - kept);
      this.counters.addErrors(burst.count - kept);
    }
    burst.count = kept;
    return busy;
  }
}

export async function placingRx({ inner, queue }: { inner: Recipe<RxQueue>; queue: QueueSetup }): Promise<RxQueue> {
  return new PlacingRx(await followRecipe(inner), queue);
}
