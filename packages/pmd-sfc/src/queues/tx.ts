import { arena, type Burst, type Mbuf, mbuf, TxFlag, usesSimd } from "@burstline/core";
import { ViRegister } from "@burstline/ef10-registers";
import { TxStatus } from "@burstline/ethdev";
import { mmio } from "@burstline/pci";
import { BusAddresses, type CardTxArgs, CardTxQueue, txHeaders } from "@burstline/pci/kit";
import { Events } from "./events.ts";
import { kernels } from "./kernels.ts";
import { Descriptor, Event, EventState, Limit, TxOption, TxState } from "./layout.ts";
import {
  canSegment,
  checksumsOfPacket,
  innerIpId,
  outerIpId,
  sequenceNumber,
  setSegmentLengths,
} from "./tx-offloads.ts";

const { i32 } = arena;

/** EFX_TX_FATSOV2_DMA_SEGS_PER_PKT_MAX. */
const MAX_BUFFERS = 24;
/** Two options, and the headers apart from the payload. */
const TSO_DESCRIPTORS = 3;
const TX_DESCR_INDX = 0xffff;
const NOTHING_SENT = -1;

export interface TxAbilities {
  /** The `TxOption` checksums that the queue was made with. */
  readonly checksums: number;
  readonly tags: boolean;
  /** Packets of several segments, and those of other pools. */
  readonly anyMbufs: boolean;
}

export interface TxArgs extends CardTxArgs, TxAbilities {
  readonly state: number;
  /** The address of TX_DESC_WPTR. */
  readonly doorbell: number;
  readonly dmaOffset: number;
}

/** The card wants a tag in the order of the wire. */
function tagOf(m: Mbuf, flags: number): number {
  const tci = mbuf.vlanTci(m);
  return flags & TxFlag.VLAN ? TxOption.Tagged | (tci >> 8) | ((tci & 0xff) << 8) : 0;
}

/** Sends any packet that its abilities allow. */
export class PlainTx extends CardTxQueue {
  protected readonly state: number;
  /** What a buffer's address gains in its low word, and the high word that all have. */
  private readonly busLow: number;
  private readonly busHigh: number;
  private readonly events: Events;
  private readonly doorbell: number;
  private readonly offloads: number;
  private readonly abilities: TxAbilities;

  constructor(args: TxArgs) {
    const fill = Math.min(args.queue.descriptors, args.size - Limit.Spare);
    super(args, { fill, bufferSize: Limit.MaxBuffer, buffers: MAX_BUFFERS });
    this.state = args.state;
    const bus = new BusAddresses(args.dmaOffset);
    this.busLow = bus.offsetLow;
    this.busHigh = bus.high(args.ring);
    i32.set([this.busLow, this.busHigh], (args.state + TxState.BusLow) >> 2);
    this.events = new Events(args.state);
    this.doorbell = args.doorbell;
    this.offloads = args.queue.offloads;
    this.abilities = args;
  }

  /**
   * The queue starts with its checksums on, which this option ends. It is pushed with the doorbell, to displace what the
   * port's last user may have left half pushed. Later doorbells push nothing. See `ef10_tx_qcreate` and `ef10_tx_qpush`.
   */
  begin(): void {
    const register = this.doorbell - (ViRegister.TX_DESC_WPTR - ViRegister.TX_DESC_UPD);
    const option = this.ring + this.slots.next * Descriptor.Size;
    this.write(0, Descriptor.CRC_CSUM);
    mmio.barrier();
    if (usesSimd()) kernels.push(register, option, this.slots.next);
    // Without SIMD there is no store so wide, and the card collects the words.
    else
      for (const [at, word] of [0, Descriptor.CRC_CSUM, this.slots.next, 0].entries())
        mmio.write(register + 4 * at, word);
  }

  transmit(burst: Burst): TxStatus {
    const { slots } = this;
    if (burst.count === 0) return TxStatus.Sent;
    if (slots.gone) return TxStatus.Gone;
    this.flush();
    if (this.events.faulty) return TxStatus.Full;
    const first = slots.next;
    const status = this.enqueueAll(burst);
    if (slots.next !== first) mmio.write(this.doorbell, slots.next);
    return status;
  }

  /** Frees the packets that the card has finished with. */
  flush(): void {
    const { events, slots } = this;
    while (events.waiting && !events.faulty) {
      const last = this.lastSent();
      if (last !== NOTHING_SENT) {
        const count = (last + 1 - slots.oldest) & (slots.size - 1);
        if (count > slots.used) events.fail();
        else slots.release(count);
      } else if (events.high >>> Event.CodeShift === Event.TX_EV) events.pass();
      else events.fail();
    }
  }

  /** Passes a run of events for sent packets, and returns the descriptor that the last of them names. */
  protected lastSent(): number {
    const { events } = this;
    let index = NOTHING_SENT;
    while (events.waiting && events.high >>> Event.CodeShift === Event.TX_EV && !(events.high & Event.DROP_EVENT)) {
      index = events.low & TX_DESCR_INDX;
      events.pass();
    }
    mmio.barrier();
    return index;
  }

  protected override describePlain(table: number, most: number, index: number): number {
    const flags = i32[(this.state + TxState.PlainFlags) >> 2];
    const slots = this.slots.addressOf(index) >> 2;
    const first = (this.ring + index * Descriptor.Size) >> 2;
    let count = 0;
    let bytes = 0;
    for (; count < most; count++) {
      const m = i32[(table >> 2) + count] as Mbuf;
      const length = mbuf.length(m);
      if (!this.pool.ownsAlone(m) || mbuf.txFlags(m) !== flags) break;
      if (length < Limit.MinFrame || length > Limit.MaxFrame) break;
      i32[first + 2 * count] = mbuf.data(m) + this.busLow;
      i32[first + 2 * count + 1] = (length << Descriptor.LengthShift) | this.busHigh;
      i32[slots + count] = m;
      bytes += length;
    }
    this.counters.add(count, bytes);
    return count;
  }

  protected isSendable(m: Mbuf, flags: number): boolean {
    const { tags, anyMbufs } = this.abilities;
    if (!anyMbufs && (mbuf.next(m) !== 0 || !this.isReachable(m))) return false;
    if (flags & (tags ? TxFlag.QINQ : TxFlag.QINQ | TxFlag.VLAN)) return false;
    if (flags & TxFlag.TCP_SEG) return canSegment(m, flags, this.offloads);
    return mbuf.length(m) >= Limit.MinFrame && mbuf.length(m) <= Limit.MaxFrame;
  }

  protected override editsHeaders(flags: number): boolean {
    return (flags & TxFlag.TCP_SEG) !== 0;
  }

  protected override extraDescriptors(m: Mbuf, flags: number): number {
    const checksums = this.checksumsFor(flags) !== i32[(this.state + TxState.Checksums) >> 2];
    const tag = tagOf(m, flags) !== i32[(this.state + TxState.Tag) >> 2];
    return Number(checksums) + Number(tag) + (flags & TxFlag.TCP_SEG ? TSO_DESCRIPTORS : 0);
  }

  protected describe(packet: Mbuf, flags: number): void {
    this.setOptions(packet, flags);
    let done = flags & TxFlag.TCP_SEG ? this.describeHeaders(packet, flags) : 0;
    let left = mbuf.length(packet) - done;
    for (let m = packet; m !== 0; m = mbuf.next(m), done = 0) {
      for (; done < mbuf.dataLength(m); done += Limit.MaxBuffer) {
        const size = Math.min(mbuf.dataLength(m) - done, Limit.MaxBuffer);
        left -= size;
        const last = left === 0;
        this.writeBuffer(mbuf.data(m) + done, size, last ? 0 : Descriptor.TX_KER_CONT);
      }
    }
  }

  private checksumsFor(flags: number): number {
    return checksumsOfPacket(flags) & this.abilities.checksums;
  }

  private setOptions(m: Mbuf, flags: number): void {
    const { state } = this;
    const checksums = this.checksumsFor(flags);
    const tag = tagOf(m, flags);
    if (checksums !== i32[(state + TxState.Checksums) >> 2]) this.write(checksums, Descriptor.CRC_CSUM);
    if (tag !== i32[(state + TxState.Tag) >> 2])
      this.write(tag & ~TxOption.Tagged, Descriptor.VLAN | (tag ? Descriptor.VLAN_OP_INSERT : 0));
    i32[(state + TxState.Checksums) >> 2] = checksums;
    i32[(state + TxState.Tag) >> 2] = tag;
    i32[(state + TxState.PlainFlags) >> 2] = flags & (TxFlag.TCP_SEG | TxFlag.VLAN) ? TxOption.NeverPlain : flags;
  }

  /** Starts a packet that is to be segmented, and returns the length of its headers. */
  private describeHeaders(m: Mbuf, flags: number): number {
    const length = txHeaders.length(m, flags);
    setSegmentLengths(m, flags);
    this.write(sequenceNumber(m, flags), Descriptor.FATSO2A | innerIpId(m, flags));
    this.write(outerIpId(m, flags), Descriptor.FATSO2B | mbuf.tsoSegmentSize(m));
    this.writeBuffer(mbuf.data(m), length, Descriptor.TX_KER_CONT);
    return length;
  }

  private writeBuffer(address: number, length: number, flags: number): void {
    this.write((address + this.busLow) | 0, (length << Descriptor.LengthShift) | flags | this.busHigh);
  }

  private write(low: number, high: number): void {
    const word = (this.ring + this.slots.add() * Descriptor.Size) >> 2;
    i32[word] = low;
    i32[word + 1] = high;
  }
}

/** Sends runs of plain packets with the kernels, and leaves anything else to the plain path. */
export class VectorTx extends PlainTx {
  protected override lastSent(): number {
    return kernels.lastSent(this.state);
  }

  protected override describePlain(table: number, most: number, index: number): number {
    const first = this.ring + index * Descriptor.Size;
    const count = kernels.describe(this.state, table, most, first, this.slots.addressOf(index), this.pool.address);
    if (count === 0) return super.describePlain(table, most, index);
    this.counters.add(count, i32[(this.state + EventState.Bytes) >> 2]);
    return count;
  }
}
