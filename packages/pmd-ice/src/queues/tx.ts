import { arena, Burst, copyBytes, MAX_BURST, type Mbuf, Mempool, mbuf, TxFlag } from "@burstline/core";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { mmio } from "@burstline/pci";
import { kernels } from "./kernels.ts";
import { Limit, TxCommand, TxContext, TxState } from "./layout.ts";
import {
  ALL_OFFLOADS,
  checksumCommands,
  HEADER_OFFLOADS,
  headerOffsets,
  headersLength,
  needsContext,
  offloadsAreSound,
  prepareHeaders,
  tunnelParameters,
} from "./tx-offloads.ts";

const { i32 } = arena;

export const TX_STRIDE = 16;
/** Of a TSO segment's eight buffers, the headers take one, and the first and the last may each give only a byte. */
const WHOLE_BUFFERS_IN_A_SEGMENT = Limit.MaxTxBuffers - 3;

export interface TxArgs {
  readonly queue: QueueSetup;
  readonly ring: number;
  readonly state: number;
  /** The address of QTX_COMM_DBELL. */
  readonly tail: number;
}

/** A packet with no payload has nothing to segment, and the card refuses to try. */
function flagsOf(m: Mbuf): number {
  const flags = mbuf.txFlags(m);
  if (!(flags & TxFlag.TCP_SEG) || mbuf.length(m) !== headersLength(m, flags)) return flags;
  const ip = flags & TxFlag.IPV6 ? 0 : TxFlag.IP_CKSUM;
  return (flags & ~(TxFlag.TCP_SEG | TxFlag.L4_MASK)) | TxFlag.TCP_CKSUM | ip;
}

function isSendable(m: Mbuf, flags: number): boolean {
  const length = mbuf.length(m);
  if (length < Limit.MinTxFrame || (length > Limit.MaxTxFrame && !(flags & TxFlag.TCP_SEG))) return false;
  return !(flags & HEADER_OFFLOADS) || offloadsAreSound(m, flags);
}

function descriptorsFor(packet: Mbuf, flags: number): number {
  let count = Number(needsContext(flags));
  for (let m = packet; m !== 0; m = mbuf.next(m))
    count += ((mbuf.dataLength(m) + Limit.MaxTxBuffer - 1) / Limit.MaxTxBuffer) | 0;
  return count;
}

/**
 * Sends any packet. The descriptors of one call are a batch: only its last asks to be reported, and its packets are
 * freed together.
 */
export class ScalarTx implements TxQueue {
  protected readonly ring: number;
  private readonly size: number;
  private readonly state: number;
  /** The card can read from `start` to `end`, which is the port's pool. */
  protected readonly start: number;
  protected readonly end: number;
  protected readonly counters: QueueCounters;
  private readonly tail: number;
  private readonly pool: Mempool;
  private readonly finished: Burst;

  constructor({ queue, ring, state, tail }: TxArgs) {
    this.pool = Mempool.at(queue.pool);
    this.ring = ring;
    this.size = queue.descriptors;
    this.state = state;
    this.start = this.pool.region.address;
    this.end = this.start + this.pool.region.length;
    this.counters = new QueueCounters(queue.counters);
    this.tail = tail;
    this.finished = new Burst(MAX_BURST, state + TxState.Finished);
  }

  transmit(burst: Burst): TxStatus {
    const { state } = this;
    if (burst.count === 0) return TxStatus.Sent;
    if (i32[(state + TxState.Gone) >> 2] !== 0) return TxStatus.Gone;
    this.flush();
    const first = i32[(state + TxState.Next) >> 2];
    const used = i32[(state + TxState.Used) >> 2];
    burst.shift(this.enqueueAll(burst));
    const batch = i32[(state + TxState.Used) >> 2] - used;
    if (batch > 0) {
      i32[this.slot(this.size + first) >> 2] = batch;
      i32[this.commandWord(this.wrap(first + batch - 1))] |= TxCommand.RS;
      mmio.write(this.tail, i32[(state + TxState.Next) >> 2]);
    }
    return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
  }

  /** Frees the batches that the card has finished with. */
  flush(): void {
    const { state, size } = this;
    for (let used = i32[(state + TxState.Used) >> 2]; used > 0; ) {
      const first = this.wrap(i32[(state + TxState.Next) >> 2] + size - used);
      const batch = i32[this.slot(size + first) >> 2];
      if ((i32[this.commandWord(this.wrap(first + batch - 1))] & TxCommand.Done) !== TxCommand.Done) return;
      mmio.barrier();
      this.release(first, batch);
      used -= batch;
      i32[(state + TxState.Used) >> 2] = used;
    }
    i32[(state + TxState.Gaps) >> 2] = 0;
  }

  /** One descriptor always stays free, since a tail that met the head would mean an empty ring. */
  private get room(): number {
    return this.size - 1 - i32[(this.state + TxState.Used) >> 2];
  }

  protected slot(index: number): number {
    return this.state + TxState.Slots + 4 * index;
  }

  private advance(count: number): void {
    i32[(this.state + TxState.Next) >> 2] = this.wrap(i32[(this.state + TxState.Next) >> 2] + count);
    i32[(this.state + TxState.Used) >> 2] += count;
  }

  /**
   * Describes the packets in a table for as long as each is one buffer of the port's pool that asks for no offload.
   * Returns how many those were. They must fit from `index` on without wrapping.
   */
  protected describePlain(table: number, most: number, index: number): number {
    const { start, end } = this;
    const slots = this.slot(index) >> 2;
    let word = (this.ring + index * TX_STRIDE) >> 2;
    let count = 0;
    let bytes = 0;
    for (; count < most; count++, word += 4) {
      const m = i32[(table >> 2) + count] as Mbuf;
      const data = mbuf.data(m);
      const length = mbuf.length(m);
      if ((mbuf.next(m) | (mbuf.txFlags(m) & ALL_OFFLOADS)) !== 0 || data < start || data >= end) break;
      if (length < Limit.MinTxFrame || length > Limit.MaxTxFrame) break;
      i32[word] = data;
      i32[word + 1] = 0;
      i32[word + 2] = TxCommand.EOP;
      i32[word + 3] = length << 2;
      i32[slots + count] = m;
      bytes += length;
    }
    this.counters.add(count, bytes);
    return count;
  }

  /** Returns how many packets it took. */
  private enqueueAll(burst: Burst): number {
    let taken = 0;
    while (taken < burst.count) {
      const index = i32[(this.state + TxState.Next) >> 2];
      const most = Math.min(burst.count - taken, this.room, this.size - index);
      const count = this.describePlain(burst.table + 4 * taken, most, index);
      if (count > 0) this.advance(count);
      else if (!this.enqueue(burst.at(taken))) break;
      taken += count || 1;
    }
    return taken;
  }

  /** False if the packet has to wait. One that the card could never send is freed, and counts as an error. */
  private enqueue(original: Mbuf): boolean {
    const flags = flagsOf(original);
    if (!isSendable(original, flags)) return this.refuse(original);
    if (this.room === 0) return false;
    const packet = this.suitsCard(original, flags) ? original : this.pool.copy(original);
    if (packet === 0) return false;
    const needed = descriptorsFor(packet, flags);
    const hopeless = needed >= this.size || (packet !== original && !this.suitsCard(packet, flags));
    if (hopeless || needed > this.room) {
      if (packet !== original) mbuf.free(packet);
      return hopeless && this.refuse(original);
    }
    if (packet !== original) mbuf.free(original);
    this.counters.add(1, mbuf.length(packet));
    this.describe(packet, flags);
    return true;
  }

  private wrap(index: number): number {
    return index >= this.size ? index - this.size : index;
  }

  private commandWord(index: number): number {
    return ((this.ring + index * TX_STRIDE) >> 2) + 2;
  }

  private release(first: number, batch: number): void {
    const { finished } = this;
    const straight = first + batch <= this.size && batch <= finished.capacity;
    if (straight && i32[(this.state + TxState.Gaps) >> 2] === 0) {
      copyBytes(finished.table, this.slot(first), 4 * batch);
      finished.count = batch;
    } else {
      for (let step = 0; step < batch; step++) {
        const m = i32[this.slot(this.wrap(first + step)) >> 2] as Mbuf;
        if (finished.room === 0) finished.free();
        if (m !== 0) finished.push(m);
      }
    }
    finished.free();
  }

  private refuse(packet: Mbuf): boolean {
    mbuf.free(packet);
    this.counters.addErrors(1);
    return true;
  }

  /** False if the card cannot reach the packet or gather its pieces, or if its headers may not be edited. */
  private suitsCard(packet: Mbuf, flags: number): boolean {
    if (flags & HEADER_OFFLOADS && (mbuf.isShared(packet) || mbuf.dataLength(packet) < headersLength(packet, flags)))
      return false;
    const many = mbuf.segments(packet) > Limit.MaxTxBuffers;
    if (many && !(flags & TxFlag.TCP_SEG)) return false;
    for (let m = packet; m !== 0; m = mbuf.next(m)) {
      if (mbuf.data(m) < this.start || mbuf.data(m) >= this.end) return false;
      const inside = many && m !== packet && mbuf.next(m) !== 0;
      if (inside && mbuf.dataLength(m) * WHOLE_BUFFERS_IN_A_SEGMENT < mbuf.tsoSegmentSize(packet)) return false;
    }
    return true;
  }

  private describe(packet: Mbuf, flags: number): void {
    const first = i32[(this.state + TxState.Next) >> 2];
    let commands = 0;
    let upper = 0;
    if (flags & HEADER_OFFLOADS) {
      prepareHeaders(packet, flags);
      const offsets = headerOffsets(packet, flags);
      commands = checksumCommands(flags) | (offsets << 16);
      upper = offsets >> 16;
    }
    if (flags & (TxFlag.VLAN | TxFlag.QINQ)) {
      commands |= TxCommand.IL2TAG1;
      upper |= mbuf.vlanTci(packet) << 16;
    }
    if (needsContext(flags)) this.describeContext(packet, flags);
    let last = first;
    for (let m = packet; m !== 0; m = mbuf.next(m)) {
      for (let done = 0; done < mbuf.dataLength(m); done += Limit.MaxTxBuffer) {
        const size = Math.min(mbuf.dataLength(m) - done, Limit.MaxTxBuffer);
        last = this.write(mbuf.data(m) + done, 0, commands, upper | (size << 2));
      }
    }
    i32[this.commandWord(last)] |= TxCommand.EOP;
    i32[this.slot(first) >> 2] = packet;
    if (last !== first) i32[(this.state + TxState.Gaps) >> 2] = 1;
  }

  private describeContext(packet: Mbuf, flags: number): void {
    const segmented = (flags & TxFlag.TCP_SEG) !== 0;
    const tagged = (flags & TxFlag.QINQ) !== 0;
    const payload = segmented ? mbuf.length(packet) - headersLength(packet, flags) : 0;
    const commands = TxContext.Type | (segmented ? TxContext.TSO : 0) | (tagged ? TxContext.IL2TAG2 : 0);
    const upper = segmented ? (payload >> 2) | (mbuf.tsoSegmentSize(packet) << 18) : 0;
    this.write(
      tunnelParameters(packet, flags),
      tagged ? mbuf.outerVlanTci(packet) : 0,
      commands | (payload << 30),
      upper,
    );
  }

  /** Fills the next descriptor with four words, and returns its index. */
  private write(a: number, b: number, c: number, d: number): number {
    const index = i32[(this.state + TxState.Next) >> 2];
    const word = (this.ring + index * TX_STRIDE) >> 2;
    i32[word] = a;
    i32[word + 1] = b;
    i32[word + 2] = c;
    i32[word + 3] = d;
    i32[this.slot(index) >> 2] = 0;
    this.advance(1);
    return index;
  }
}

/** Sends runs of plain packets with the kernels, and leaves anything else to the scalar path. */
export class VectorTx extends ScalarTx {
  protected override describePlain(table: number, most: number, index: number): number {
    const first = this.ring + index * TX_STRIDE;
    const count = kernels.describe(table, most, first, this.slot(index), this.start, this.end, ALL_OFFLOADS);
    if (count === 0) return super.describePlain(table, most, index);
    this.counters.add(count, kernels.sumSizes(first, count));
    return count;
  }
}
