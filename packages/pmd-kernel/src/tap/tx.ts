import { arena, type Burst, EtherType, ethernet, type Mbuf, mbuf, offload, vlan } from "@burstline/core";
import { spans } from "@burstline/core/kit";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { Errno } from "@burstline/linux/kit";
import { type Channel, type Framing, MAX_FRAME, prefixSize, State, TX_BATCH, TX_BUFFER_SIZE } from "./layout.ts";
import { Transfers } from "./transfers.ts";

const { u8, i32, view } = arena;

const CACHE_LINE = 64;
/** What a descriptor answers once its interface has been deleted. Node has no name for it. */
const EBADFD = 77;

interface TapTxArgs {
  readonly queue: QueueSetup;
  readonly channel: Channel;
  readonly mtu: number;
  /** The address of a word that is not zero while the kernel would take frames only to drop them. */
  readonly blocked: number;
}

/** Anything but IP gets no type, and the kernel takes it and drops it. */
function typeOfPacket(packet: number): number {
  const version = u8[packet] >> 4;
  if (version === 4) return EtherType.IPV4;
  return version === 6 ? EtherType.IPV6 : 0;
}

/** Any other failure of a write is the frame's own, and would come again. */
const isShortage = (failure: number): boolean =>
  failure === Errno.EAGAIN || failure === Errno.ENOBUFS || failure === Errno.ENOMEM || failure === Errno.EINTR;

class TapTx implements TxQueue {
  private readonly transfers: Transfers;
  private readonly framing: Framing;
  private readonly prefix: number;
  private readonly buffer: number;
  private readonly smallest: number;
  private readonly largest: number;
  private readonly blocked: number;
  private readonly counters: QueueCounters;

  constructor({ queue, channel, mtu, blocked }: TapTxArgs) {
    const { framing } = channel;
    this.transfers = new Transfers(channel);
    this.framing = framing;
    this.prefix = prefixSize(framing);
    this.buffer = channel.state + State.Buffer;
    this.smallest = framing.ethernet ? ethernet.LENGTH : 1;
    // DPDK allows as much, on a TUN interface too.
    this.largest = mtu + ethernet.LENGTH + 2 * vlan.LENGTH;
    this.blocked = blocked;
    this.counters = new QueueCounters(queue.counters);
  }

  transmit(burst: Burst): TxStatus {
    if (burst.count > 0 && i32[this.blocked >> 2] !== 0) return TxStatus.Gone;
    let status: TxStatus = TxStatus.Sent;
    while (burst.count > 0 && status === TxStatus.Sent) {
      status = this.isLegal(burst.at(0)) ? this.settle(burst, this.write(burst, this.fill(burst))) : this.reject(burst);
    }
    return status;
  }

  private isLegal(m: Mbuf): boolean {
    return mbuf.length(m) >= this.smallest && offload.longestFrame(m) <= this.largest && mbuf.length(m) <= MAX_FRAME;
  }

  /** Copies packets from the front of the burst into the buffer, and returns how many. */
  private fill(burst: Burst): number {
    const most = Math.min(burst.count, TX_BATCH);
    let count = 0;
    for (let used = 0; count < most && this.isLegal(burst.at(count)); count++) {
      const length = mbuf.length(burst.at(count));
      const end = used + this.prefix + length;
      if (end > TX_BUFFER_SIZE) break;
      spans.set(count, this.buffer + used + this.prefix, length);
      used = (end + CACHE_LINE - 1) & -CACHE_LINE;
    }
    spans.copyOut(burst, count);
    return count;
  }

  /** Returns how many writes were tried. */
  private write(burst: Burst, count: number): number {
    const { transfers, prefix, framing } = this;
    const headerSize = framing.vnetHeaderSize;
    transfers.begin(count);
    for (let index = 0; index < count; index++) {
      const frame = spans.address(index);
      if (framing.packetInfo) view.setInt32(frame - prefix, framing.ethernet ? 0 : typeOfPacket(frame));
      if (headerSize > 0) virtioNetHeader.write(frame - headerSize, headerSize, burst.at(index), frame, 0);
      if (!transfers.write(frame - prefix, prefix + mbuf.length(burst.at(index)))) break;
    }
    return transfers.finish();
  }

  /**
   * The failures at the end stay in the burst. An io_uring goes on after a failure, and a packet that others have
   * overtaken could only be sent out of order, so it counts as an error.
   */
  private settle(burst: Burst, tried: number): TxStatus {
    const { transfers, counters } = this;
    let taken = tried;
    while (taken > 0 && transfers.result(taken - 1) < 0) taken--;
    for (let index = 0; index < taken; index++) {
      if (transfers.result(index) < 0) counters.addErrors(1);
      else counters.add(1, mbuf.length(burst.at(index)));
    }
    burst.freeFront(taken);
    if (taken === tried) return TxStatus.Sent;
    const failure = -transfers.result(taken);
    // EIO is the answer of an interface that is down.
    if (failure === EBADFD || failure === Errno.EIO) return TxStatus.Gone;
    return isShortage(failure) ? TxStatus.Full : this.reject(burst);
  }

  /** The first packet can never be sent. */
  private reject(burst: Burst): TxStatus {
    burst.freeFront(1);
    this.counters.addErrors(1);
    return TxStatus.Sent;
  }
}

export function tapTx(args: TapTxArgs): TxQueue {
  return new TapTx(args);
}
