import { macFromBytes } from "@burstline/config";
import { arena, Burst, type Mbuf, type Mempool, mbuf, offload, TxFlag } from "@burstline/core";
import { headerOffsets } from "@burstline/core/kit";
import { type Port, type QueueUse, type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";
import { Depth, describeHeaders, isOrdinary, markPending, OffloadFallback } from "@burstline/ethdev/internal";

const TCP_CHECKSUM = 16;
const UDP_CHECKSUM = 6;

/** Makes a TCP or UDP packet what a Linux host would have sent, down to a checksum field that is of no use. */
function leavePending(m: Mbuf, segmentSize: number): void {
  const flags = describeHeaders(m, Depth.INNERMOST);
  const outer = flags & TxFlag.TUNNEL_MASK ? mbuf.outerL2Length(m) + mbuf.outerL3Length(m) : 0;
  const isLong = mbuf.length(m) - outer - mbuf.l2Length(m) - mbuf.l3Length(m) - mbuf.l4Length(m) > segmentSize;
  if (flags === 0 || !(isLong || isOrdinary(m, flags))) return;
  markPending(m, flags, isLong ? segmentSize : 0);
  const field = (flags & TxFlag.L4_MASK) === TxFlag.TCP_CKSUM ? TCP_CHECKSUM : UDP_CHECKSUM;
  arena.view.setUint16(mbuf.data(m) + headerOffsets.transport(m) + field, 0xdead);
}

/** Empties a burst into the frames that a wire would have carried. */
function wireFrames(burst: Burst, pool: Mempool): Buffer[] {
  const [fallback, settled] = [new OffloadFallback(pool), new Burst()];
  const frames: Buffer[] = [];
  try {
    while (burst.count > 0) {
      if (!fallback.move(burst, settled) || fallback.failed > 0)
        throw new Error("a pending packet cannot be sent: the pool is empty, or its header lengths are wrong");
      for (let index = 0; index < settled.count; index++) frames.push(Buffer.from(mbuf.toBytes(settled.at(index))));
      settled.free();
    }
  } finally {
    settled.destroy();
  }
  return frames;
}

/** As much of a port as a graph looks at. Its queues are in its recipes, ready made. */
export class TestPort {
  readonly id: number;
  /** The frames that it is to receive, the next one last. */
  readonly waiting: Uint8Array[] = [];
  private readonly mtu: number;
  private readonly pool: Mempool;
  private readonly segmentSize: number | undefined;
  /** Those among `waiting` that are the segments of another. */
  private readonly settled = new WeakSet<Uint8Array>();

  constructor(id: number, mtu: number, pool: Mempool, segmentSize: number | undefined) {
    this.id = id;
    this.mtu = mtu;
    this.pool = pool;
    this.segmentSize = segmentSize;
  }

  asPort(sent?: (frame: Buffer) => void): Port {
    const rx = (use: QueueUse): RxQueue => ({ receive: (burst) => this.receive(burst, use) });
    const tx: TxQueue = {
      transmit: (burst) => {
        for (const frame of wireFrames(burst, this.pool)) sent?.(frame);
        return TxStatus.Sent;
      },
    };
    return {
      id: this.id,
      settings: { macAddress: macFromBytes([2, 0, 0, 0, 0, this.id]), mtu: this.mtu },
      capabilities: { lossless: false },
      receivesPending: this.segmentSize !== undefined,
      rxQueue: (_queue: number, use: QueueUse) => ({ args: rx(use) }),
      txQueue: () => ({ args: tx }),
      rxWarmUp: () => undefined,
      txWarmUp: () => undefined,
    } as unknown as Port;
  }

  private receive(burst: Burst, { pendingOffloads }: QueueUse): void {
    while (burst.room > 0 && this.waiting.length > 0) {
      const frame = this.waiting.pop() as Uint8Array;
      const m = this.pool.fromBytes(frame);
      if (m === 0) throw new Error(`the stages hold all ${this.pool.count} mbufs, or have leaked them`);
      mbuf.setPort(m, this.id);
      if (this.segmentSize !== undefined && !this.settled.has(frame)) leavePending(m, this.segmentSize);
      if (pendingOffloads || !offload.isPending(m)) burst.push(m);
      else this.putBackSettled(m);
    }
  }

  private putBackSettled(m: Mbuf): void {
    const one = new Burst(1);
    one.push(m);
    for (const frame of wireFrames(one, this.pool).reverse()) {
      this.settled.add(frame);
      this.waiting.push(frame);
    }
    one.destroy();
  }
}
