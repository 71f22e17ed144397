import { Share } from "./arbiter.ts";
import { RateLimit } from "./rate-limit.ts";

const BYTES_OF_A_KILOBIT = 125;

/** In kilobits a second, as virtchnl has them. Zero is none. */
export interface Bandwidth {
  readonly committed: number;
  readonly peak: number;
}

/** A run of a VF's queues, each way. */
export interface ClassQueues {
  readonly first: number;
  readonly count: number;
}

const NO_BANDWIDTH: Bandwidth = { committed: 0, peak: 0 };

export const limitOf = (kilobits: number): RateLimit | undefined =>
  kilobits === 0 ? undefined : new RateLimit(kilobits * BYTES_OF_A_KILOBIT);

/** A VF's nodes in the scheduler, which its PF's driver keeps: one in each traffic class, and its queues below them. */
export class VfShaping {
  /** By traffic class. With none, all queues are class 0's. */
  classQueues: readonly ClassQueues[] = [];
  /** By queue. A queue takes its own when it is next configured. */
  queuePeaks: number[] = [];
  private readonly shares: Share[] = [];
  private bandwidths: Bandwidth[] = [];
  private whole: RateLimit | undefined;

  /** For all classes together, in bytes a second. Zero is none. It outlasts a reset of the VF. */
  limit(rate: number): void {
    this.whole = rate === 0 ? undefined : new RateLimit(rate);
    for (const share of this.shares) if (share) share.shared = this.whole;
  }

  bandwidthIn(trafficClass: number): Bandwidth {
    return this.bandwidths[trafficClass] ?? NO_BANDWIDTH;
  }

  setBandwidth(trafficClass: number, bandwidth: Bandwidth): void {
    const share = this.shareIn(trafficClass);
    this.bandwidths[trafficClass] = bandwidth;
    share.committed = limitOf(bandwidth.committed);
    share.peak = limitOf(bandwidth.peak);
  }

  classOf(queue: number): number {
    return Math.max(
      0,
      this.classQueues.findIndex(({ first, count }) => queue >= first && queue < first + count),
    );
  }

  /** For a transmit queue, under the port's node for its class. */
  addLeaf(queue: number, classNode: Share): Share {
    const share = new Share(this.shareIn(this.classOf(queue)));
    share.parent?.place(classNode);
    share.peak = limitOf(this.queuePeaks[queue] ?? 0);
    return share;
  }

  /** The receive queue for an entry of the RSS table. The card spreads a class over a power of two of queues. */
  receiveQueue(trafficClass: number, entry: number): number {
    if (trafficClass >= this.classQueues.length) return this.classQueues.length === 0 ? entry : 0;
    const { first, count } = this.classQueues[trafficClass];
    return count <= 1 ? first : first + (entry & (-1 >>> Math.clz32(count - 1)));
  }

  /** What the VF's own driver has asked for. */
  forgetQueues(): void {
    this.classQueues = [];
    this.queuePeaks = [];
  }

  /** What the DCF has set, which it has to set again after the VF's reset. */
  forgetBandwidths(): void {
    for (const trafficClass of this.bandwidths.keys()) this.setBandwidth(trafficClass, NO_BANDWIDTH);
    this.bandwidths = [];
  }

  private shareIn(trafficClass: number): Share {
    this.shares[trafficClass] ??= Object.assign(new Share(), { shared: this.whole });
    return this.shares[trafficClass];
  }
}
