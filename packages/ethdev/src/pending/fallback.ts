import { type Burst, type Mbuf, type Mempool, mbuf, offload } from "@burstline/core";
import { fillChecksums } from "./checksums.ts";
import { markDone, unshared } from "./marking.ts";
import { canCut, cutSegment, dropSegments } from "./segmentation.ts";

/** Fills in the checksums of a packet that needs no cutting. Returns it or its copy, or 0, having freed it. */
export function completeChecksums(original: Mbuf, pool: Mempool): Mbuf {
  const m = unshared(original, pool);
  if (m === 0) return m;
  if (!fillChecksums(m, mbuf.txFlags(m))) {
    mbuf.free(m);
    return 0 as Mbuf;
  }
  markDone(m);
  return m;
}

/** Does the work that is pending on packets, for whoever must see only frames that could have been on a wire. */
export class OffloadFallback {
  /** From the last call: the packets that were freed because their work could not be done. */
  failed = 0;
  /** From the last call: how many more packets there are now, for the cutting, and how many more bytes. */
  extraPackets = 0;
  extraBytes = 0;
  private readonly pool: Mempool;
  private readonly chooses: (m: Mbuf) => boolean;

  /** Pending packets that it does not choose pass as they are. */
  constructor(pool: Mempool, chooses: (m: Mbuf) => boolean = () => true) {
    this.pool = pool;
    this.chooses = chooses;
  }

  /**
   * Moves packets from the front of one burst to the end of another, until that is full. Of a packet that fits only in
   * part, the rest stays in its place, still pending. False if it stopped because the pool is empty.
   */
  move(from: Burst, to: Burst): boolean {
    this.failed = this.extraPackets = this.extraBytes = 0;
    let taken = 0;
    for (; taken < from.count && to.room > 0; taken++) {
      const m = from.at(taken);
      if (!offload.isPending(m) || !this.chooses(m)) to.push(m);
      else if (!offload.isSegmented(m)) this.pass(completeChecksums(m, this.pool), to);
      else if (!this.cut(from, taken, to)) break;
    }
    from.shift(taken);
    return from.count === 0 || to.room === 0;
  }

  private pass(m: Mbuf, to: Burst): void {
    if (m === 0) this.failed++;
    else to.push(m);
  }

  /** True when nothing is left of the packet. */
  private cut(from: Burst, index: number, to: Burst): boolean {
    const { pool } = this;
    const m = from.at(index);
    const length = mbuf.length(m);
    const count = canCut(m, pool) ? offload.segments(m) : 0;
    let done = 0;
    for (; done < count && to.room > 0; done++) {
      const segment = cutSegment(m, done, pool);
      if (segment === 0) break;
      to.push(segment);
      this.extraBytes += mbuf.length(segment);
    }
    if (count === 0) this.failed++;
    else if (done === 0) return false;
    const rest = done === count ? discard(m) : unshared(m, pool);
    if (rest !== 0) {
      dropSegments(rest, done);
      from.replace(index, rest);
    } else if (done < count) this.failed++;
    if (done > 0) {
      this.extraPackets += rest === 0 ? done - 1 : done;
      this.extraBytes += (rest === 0 ? 0 : mbuf.length(rest)) - length;
    }
    return rest === 0;
  }
}

function discard(m: Mbuf): Mbuf {
  mbuf.free(m);
  return 0 as Mbuf;
}
