// Transmitting, on an lcore. See `eth_em_xmit_pkts`.
import { arena, type Burst, ipv4, type Mbuf, mbuf, TxFlag } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import { mmio } from "@burstline/pci";
import { BusAddresses, type CardTxArgs, CardTxQueue, txHeaders } from "@burstline/pci/kit";
import { DESCRIPTOR_SIZE, Register, RingRegister, TxCommand, TxOption, TxWord } from "./registers.ts";

const { i32, view } = arena;

/** The shortest frame that the card will pad. */
const MIN_FRAME = 17;
/** Linux gives the card no more than this in one descriptor. */
const MAX_BUFFER = 4096;
const MAX_BUFFERS = 64;
/** A context descriptor has a byte for each offset. */
const MAX_HEADERS = 255;
const IPV4_CHECKSUM = 10;
const CHECKSUMS = TxFlag.IP_CKSUM | TxFlag.L4_MASK;
const UNSUPPORTED = TxFlag.TCP_SEG | TxFlag.UDP_SEG | TxFlag.QINQ | TxFlag.OUTER_IP_CKSUM | TxFlag.OUTER_UDP_CKSUM;

export interface TxArgs extends CardTxArgs {
  /** The address of BAR 0. */
  readonly registers: number;
  readonly dmaOffset: number | undefined;
  readonly maxFrame: number;
}

export class E1000Tx extends CardTxQueue {
  private readonly tail: number;
  private readonly maxFrame: number;
  private readonly bus: BusAddresses;

  constructor(args: TxArgs) {
    super(args, { fill: args.size - 1, bufferSize: MAX_BUFFER, buffers: MAX_BUFFERS });
    this.tail = args.registers + Register.TDBAL + RingRegister.TAIL;
    this.maxFrame = args.maxFrame;
    this.bus = new BusAddresses(args.dmaOffset);
  }

  transmit(burst: Burst): TxStatus {
    if (this.slots.gone) return burst.count === 0 ? TxStatus.Sent : TxStatus.Gone;
    this.flush();
    const { used } = this.slots;
    const status = this.enqueueAll(burst);
    if (this.slots.used !== used) mmio.write(this.tail, this.slots.next);
    return status;
  }

  /** Every descriptor asks for a report, so the card marks each that it is done with. */
  flush(): void {
    const { slots } = this;
    const { oldest, used } = slots;
    let done = 0;
    while (done < used && i32[this.wordsOf(slots.wrap(oldest + done)) + TxWord.OPTIONS] & TxOption.DD) done++;
    mmio.barrier();
    slots.release(done);
  }

  protected isSendable(packet: Mbuf, flags: number): boolean {
    const length = mbuf.length(packet);
    if (length < MIN_FRAME || length > this.maxFrame || flags & UNSUPPORTED) return false;
    if (!(flags & CHECKSUMS)) return true;
    const fits =
      mbuf.l3Length(packet) >= ipv4.LENGTH && txHeaders.length(packet, flags) <= Math.min(length, MAX_HEADERS);
    // QEMU's 82574 ignores the offsets that it is given, and would sum a tunnel's outer headers.
    return fits && !txHeaders.hasOuter(flags) && txHeaders.transport(flags) !== TxFlag.SCTP_CKSUM;
  }

  protected override editsHeaders(flags: number): boolean {
    return (flags & CHECKSUMS) !== 0;
  }

  protected override extraDescriptors(_packet: Mbuf, flags: number): number {
    return flags & CHECKSUMS ? 1 : 0;
  }

  protected describe(packet: Mbuf, flags: number): void {
    let command = TxCommand.IFCS | TxCommand.RS;
    let options = 0;
    if (flags & CHECKSUMS) {
      command |= TxCommand.DEXT | TxCommand.DTYP_DATA;
      options = this.describeChecksums(packet, flags);
    }
    if (flags & TxFlag.VLAN) {
      command |= TxCommand.VLE;
      options |= mbuf.vlanTci(packet) << 16;
    }
    let words = 0;
    for (let m = packet; m !== 0; m = mbuf.next(m)) {
      for (let at = mbuf.data(m); at < mbuf.dataEnd(m); at += MAX_BUFFER) {
        words = this.wordsOf(this.slots.add());
        this.bus.store(words << 2, at);
        i32[words + TxWord.COMMAND] = command | Math.min(MAX_BUFFER, mbuf.dataEnd(m) - at);
        i32[words + TxWord.OPTIONS] = options;
      }
    }
    i32[words + TxWord.COMMAND] |= TxCommand.EOP;
  }

  /** Writes a context descriptor, which says where the sums lie, and returns the options that ask for them. */
  private describeChecksums(packet: Mbuf, flags: number): number {
    const l3 = mbuf.l2Length(packet);
    const l4 = l3 + mbuf.l3Length(packet);
    const transport = txHeaders.transport(flags);
    const words = this.wordsOf(this.slots.add());
    i32[words + TxWord.IP_FIELDS] = l3 | ((l3 + IPV4_CHECKSUM) << 8) | ((l4 - 1) << 16);
    // With no end given, this sum runs to the end of the frame.
    i32[words + TxWord.TRANSPORT_FIELDS] = transport ? l4 | (txHeaders.seedChecksum(packet, flags) << 8) : 0;
    const kinds = (flags & TxFlag.IPV6 ? 0 : TxCommand.IP) | (transport === TxFlag.TCP_CKSUM ? TxCommand.TCP : 0);
    i32[words + TxWord.COMMAND] = TxCommand.DEXT | TxCommand.RS | kinds;
    i32[words + TxWord.OPTIONS] = 0;
    if (flags & TxFlag.IP_CKSUM) view.setUint16(mbuf.data(packet) + l3 + IPV4_CHECKSUM, 0);
    return (flags & TxFlag.IP_CKSUM ? TxOption.IXSM : 0) | (transport ? TxOption.TXSM : 0);
  }

  /** Where a descriptor starts in `i32`. */
  private wordsOf(index: number): number {
    return (this.ring + index * DESCRIPTOR_SIZE) >> 2;
  }
}
