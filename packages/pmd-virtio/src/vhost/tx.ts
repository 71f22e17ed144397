import { arena, type Burst, type Mbuf, mbuf, offload, TxFlag } from "@burstline/core";
import { headerOffsets } from "@burstline/core/kit";
import { type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { Access } from "../guest-memory/iotlb.ts";
import { FrameLength } from "../ring/device/layout.ts";
import { Outcome } from "../ring/device/ring.ts";
import { hasFeature } from "../ring/features.ts";
import { NetHeader } from "../ring/layout.ts";
import { VhostQueue } from "./queue.ts";
import { type LiveRing, MAX_COPIED_HEADERS, type QueueArgs } from "./ring-state.ts";

const { u8, u16 } = arena;

const GSO_TYPE = 1;
const GSO_ECN = 0x80;

const statusOf = (burst: Burst): TxStatus => (burst.count === 0 ? TxStatus.Sent : TxStatus.Full);

/** Fills the buffers that the guest has offered. */
class VhostTx extends VhostQueue implements TxQueue {
  private readonly merges: boolean;
  private readonly gsoMask: number;

  constructor(queue: QueueSetup, live: LiveRing) {
    super(queue, live, Access.Write);
    this.merges = hasFeature(live.features, "MRG_RXBUF");
    this.gsoMask = hasFeature(live.features, "GUEST_ECN") ? 0xff : ~GSO_ECN;
    if (this.isCurrent() && this.beginBurst()) this.endBurst();
  }

  transmit(burst: Burst): TxStatus {
    if (!this.isCurrent() || !this.beginBurst()) return statusOf(burst);
    while (burst.count > 0 && (this.giveRun(burst) || this.giveOne(burst)));
    this.endBurst();
    return statusOf(burst);
  }

  private giveRun(burst: Burst): boolean {
    const { kernels } = this;
    const count = kernels === undefined ? 0 : kernels.giveFrames(this.state, burst.table, burst.count, TxFlag.PENDING);
    if (count === 0) return false;
    this.counters.add(count, burst.freeFront(count));
    this.used += count;
    return true;
  }

  /** Any one frame. False if it has to wait. */
  private giveOne(burst: Burst): boolean {
    const { ring } = this;
    const packet = burst.at(0);
    const length = mbuf.length(packet);
    const copied = offload.isPending(packet) ? headerOffsets.payload(packet) : 0;
    if (length < FrameLength.Min || length > FrameLength.Max || copied > MAX_COPIED_HEADERS) return this.reject(burst);
    const total = this.headerSize + length;
    for (ring.begin(); ring.bytes < total; ) {
      if (ring.buffers > 0 && (!this.merges || ring.slots === ring.entries)) return this.reject(burst);
      const outcome = ring.gather();
      if (outcome !== Outcome.Done) return this.giveUp(outcome);
    }
    const outcome = this.write(packet, copied);
    if (outcome !== Outcome.Done) return this.giveUp(outcome);
    this.finish(total);
    this.tally(packet);
    burst.freeFront(1);
    return true;
  }

  /** Pending work changes the frame's first bytes, which other packets may share, so those go by way of a copy. */
  private write(packet: Mbuf, copied: number): Outcome {
    const { ring, header, headerSize } = this;
    mbuf.read(packet, 0, copied, header + headerSize);
    virtioNetHeader.write(header, headerSize, packet, header + headerSize, 0);
    u8[header + GSO_TYPE] &= this.gsoMask;
    if (headerSize === NetHeader.Size) u16[(header + NetHeader.BufferCount) >> 1] = ring.buffers;
    let outcome = ring.copy(header, headerSize + copied);
    for (let m = packet, skip = copied; m !== 0 && outcome === Outcome.Done; m = mbuf.next(m), skip = 0)
      outcome = ring.copy(mbuf.data(m) + skip, mbuf.dataLength(m) - skip);
    return outcome;
  }

  private reject(burst: Burst): true {
    burst.freeFront(1);
    this.counters.addErrors(1);
    return true;
  }
}

export function vhostTx({ queue, ring }: QueueArgs): TxQueue {
  return ring ? new VhostTx(queue, ring) : { transmit: statusOf };
}
