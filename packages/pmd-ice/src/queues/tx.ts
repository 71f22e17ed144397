import { arena, type Burst, type Mbuf, mbuf, TxFlag } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import { mmio } from "@burstline/pci";
import { BusAddresses, type CardTxArgs, CardTxQueue, txHeaders } from "@burstline/pci/kit";
import { kernels } from "./kernels.ts";
import { Limit, TxCommand, TxContext, TxState } from "./layout.ts";
import {
  ALL_OFFLOADS,
  checksumCommands,
  HEADER_OFFLOADS,
  headerOffsets,
  needsContext,
  offloadsAreSound,
  prepareHeaders,
  tunnelParameters,
  usableFlags,
} from "./tx-offloads.ts";

const { i32 } = arena;

export const TX_STRIDE = 16;

export interface TxArgs extends CardTxArgs {
  readonly state: number;
  /** The address of QTX_COMM_DBELL. */
  readonly tail: number;
  readonly dmaOffset: number;
  /** A packet's only tag is to have the VSI's outer type, and so goes in a context descriptor. */
  readonly loneTagIsOuter?: boolean;
}

/**
 * Sends any packet. The descriptors of one call are a batch: only its last asks to be reported, and its packets are
 * freed together.
 */
export class ScalarTx extends CardTxQueue {
  protected readonly state: number;
  /** What a buffer's address gains in its low word, and the high word that all have. */
  private readonly busLow: number;
  private readonly busHigh: number;
  private readonly tail: number;
  /** The flags for which a packet gets an outer tag. */
  private readonly outerTagFlags: number;

  constructor(args: TxArgs) {
    // One descriptor always stays free, since a tail that met the head would mean an empty ring.
    super(args, { fill: args.size - 1, bufferSize: Limit.MaxTxBuffer, buffers: Limit.MaxTxBuffers });
    this.state = args.state;
    this.tail = args.tail;
    this.outerTagFlags = TxFlag.QINQ | (args.loneTagIsOuter ? TxFlag.VLAN : 0);
    const bus = new BusAddresses(args.dmaOffset);
    this.busLow = bus.offsetLow;
    this.busHigh = bus.high(args.ring);
    i32.set([this.busLow, this.busHigh], (args.state + TxState.BusLow) >> 2);
  }

  transmit(burst: Burst): TxStatus {
    const { slots } = this;
    if (burst.count === 0) return TxStatus.Sent;
    if (slots.gone) return TxStatus.Gone;
    this.flush();
    const { next: first, used } = slots;
    const status = this.enqueueAll(burst);
    const batch = slots.used - used;
    if (batch > 0) {
      i32[this.batchWord(first)] = batch;
      i32[this.commandWord(slots.wrap(first + batch - 1))] |= TxCommand.RS;
      mmio.write(this.tail, slots.next);
    }
    return status;
  }

  /** Frees the batches that the card has finished with. */
  flush(): void {
    const done = this.finished();
    if (done === 0) return;
    mmio.barrier();
    this.slots.release(done);
  }

  /** How many descriptors those batches have. It changes nothing, so the main thread may ask too. */
  finished(): number {
    const { slots } = this;
    const { oldest, used } = slots;
    let done = 0;
    while (done < used) {
      const end = done + i32[this.batchWord(slots.wrap(oldest + done))];
      // The main thread may meet a batch whose length has not been written yet.
      if (end === done) break;
      if ((i32[this.commandWord(slots.wrap(oldest + end - 1))] & TxCommand.Done) !== TxCommand.Done) break;
      done = end;
    }
    return done;
  }

  protected override describePlain(table: number, most: number, index: number): number {
    const slots = this.slots.addressOf(index) >> 2;
    let word = (this.ring + index * TX_STRIDE) >> 2;
    let count = 0;
    let bytes = 0;
    for (; count < most; count++, word += 4) {
      const m = i32[(table >> 2) + count] as Mbuf;
      const length = mbuf.length(m);
      if (!this.pool.ownsAlone(m) || mbuf.txFlags(m) & ALL_OFFLOADS) break;
      if (length < Limit.MinTxFrame || length > Limit.MaxTxFrame) break;
      i32[word] = mbuf.data(m) + this.busLow;
      i32[word + 1] = this.busHigh;
      i32[word + 2] = TxCommand.EOP;
      i32[word + 3] = length << 2;
      i32[slots + count] = m;
      bytes += length;
    }
    this.counters.add(count, bytes);
    return count;
  }

  protected isSendable(m: Mbuf, flags: number): boolean {
    const length = mbuf.length(m);
    if (length < Limit.MinTxFrame || (length > Limit.MaxTxFrame && !(flags & TxFlag.TCP_SEG))) return false;
    return !(flags & HEADER_OFFLOADS) || offloadsAreSound(m, usableFlags(m, flags));
  }

  protected override editsHeaders(flags: number): boolean {
    return (flags & HEADER_OFFLOADS) !== 0;
  }

  protected override extraDescriptors(packet: Mbuf, flags: number): number {
    return Number(this.hasContext(usableFlags(packet, flags)));
  }

  protected describe(packet: Mbuf, given: number): void {
    const flags = usableFlags(packet, given);
    let commands = 0;
    let upper = 0;
    if (flags & HEADER_OFFLOADS) {
      prepareHeaders(packet, flags);
      const offsets = headerOffsets(packet, flags);
      commands = checksumCommands(flags) | (offsets << 16);
      upper = offsets >> 16;
    }
    if (flags & (TxFlag.QINQ | (TxFlag.VLAN & ~this.outerTagFlags))) {
      commands |= TxCommand.IL2TAG1;
      upper |= mbuf.vlanTci(packet) << 16;
    }
    if (this.hasContext(flags)) this.describeContext(packet, flags);
    let last = 0;
    for (let m = packet; m !== 0; m = mbuf.next(m)) {
      for (let done = 0; done < mbuf.dataLength(m); done += Limit.MaxTxBuffer) {
        const size = Math.min(mbuf.dataLength(m) - done, Limit.MaxTxBuffer);
        last = this.write((mbuf.data(m) + done + this.busLow) | 0, this.busHigh, commands, upper | (size << 2));
      }
    }
    i32[this.commandWord(last)] |= TxCommand.EOP;
  }

  private hasContext(flags: number): boolean {
    return (flags & this.outerTagFlags) !== 0 || needsContext(flags);
  }

  private batchWord(index: number): number {
    return ((this.state + TxState.Batches) >> 2) + index;
  }

  private commandWord(index: number): number {
    return ((this.ring + index * TX_STRIDE) >> 2) + 2;
  }

  private describeContext(packet: Mbuf, flags: number): void {
    const segmented = (flags & TxFlag.TCP_SEG) !== 0;
    const tagged = (flags & this.outerTagFlags) !== 0;
    const tag = flags & TxFlag.QINQ ? mbuf.outerVlanTci(packet) : mbuf.vlanTci(packet);
    const payload = segmented ? mbuf.length(packet) - txHeaders.length(packet, flags) : 0;
    const commands = TxContext.Type | (segmented ? TxContext.TSO : 0) | (tagged ? TxContext.IL2TAG2 : 0);
    const upper = segmented ? (payload >> 2) | (mbuf.tsoSegmentSize(packet) << 18) : 0;
    this.write(tunnelParameters(packet, flags), tagged ? tag : 0, commands | (payload << 30), upper);
  }

  /** Fills the next descriptor with four words, and returns its index. */
  private write(a: number, b: number, c: number, d: number): number {
    const index = this.slots.add();
    const word = (this.ring + index * TX_STRIDE) >> 2;
    i32[word] = a;
    i32[word + 1] = b;
    i32[word + 2] = c;
    i32[word + 3] = d;
    return index;
  }
}

/** Sends runs of plain packets with the kernels, and leaves anything else to the scalar path. */
export class VectorTx extends ScalarTx {
  protected override describePlain(table: number, most: number, index: number): number {
    const { state, pool } = this;
    const first = this.ring + index * TX_STRIDE;
    const count = kernels.describe(state, table, most, first, this.slots.addressOf(index), pool.address, ALL_OFFLOADS);
    if (count === 0) return super.describePlain(table, most, index);
    this.counters.add(count, i32[(state + TxState.Bytes) >> 2]);
    return count;
  }
}
