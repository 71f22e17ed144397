// Transmitting, on an lcore. See `vmxnet3_xmit_pkts`.
import { arena, type Burst, checksum, ethernet, ipv4, type Mbuf, mbuf, TxFlag, vlan } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import { mmio } from "@burstline/pci";
import { BusAddresses, type CardTxArgs, CardTxQueue, txHeaders } from "@burstline/pci/kit";
import { Cursor } from "./generations.ts";
import { Completion, Doorbell, MAX_MTU, Tx } from "./layout.ts";
import { TxTally, tally, txTallies } from "./tallies.ts";

const { i32, view } = arena;

/** Less than a descriptor can hold, so a segment never needs two. */
const MAX_FRAME = MAX_MTU + ethernet.LENGTH + vlan.LENGTH;
/** VMXNET3_MAX_TXD_PER_PKT and VMXNET3_MAX_CSUM_OFFSET. */
const MAX_BUFFERS = 16;
const MAX_HEADERS = 1024;
const IPV4_CHECKSUM = 10;
const CHECKSUMS = TxFlag.IP_CKSUM | TxFlag.L4_MASK;
const UNSUPPORTED = TxFlag.UDP_SEG | TxFlag.QINQ | TxFlag.OUTER_IP_CKSUM | TxFlag.OUTER_UDP_CKSUM;

/** Offsets in what the queue keeps in the arena: the positions of two `Cursor`s. */
export enum TxState {
  COMMANDS = 0,
  COMPLETIONS = 4,
  SIZE = 64,
}

export interface TxArgs extends CardTxArgs {
  /** Addresses: of the completions, of the `TxState`, of BAR 0, and of the card's tallies. */
  readonly completions: number;
  readonly state: number;
  readonly doorbells: number;
  readonly tallies: number;
  readonly dmaOffset: number | undefined;
}

/** The card has no offload for this one. */
function fillIpChecksum(packet: Mbuf): void {
  const header = mbuf.data(packet) + mbuf.l2Length(packet);
  view.setUint16(header + IPV4_CHECKSUM, 0);
  view.setUint16(header + IPV4_CHECKSUM, checksum.finish(checksum.sum(header, mbuf.l3Length(packet))));
}

export class Vmxnet3Tx extends CardTxQueue {
  private readonly commands: Cursor;
  private readonly completions: Cursor;
  private readonly doorbell: number;
  private readonly tallies: number;
  private readonly bus: BusAddresses;

  constructor(args: TxArgs) {
    super(args, { fill: args.size - 1, bufferSize: MAX_FRAME, buffers: MAX_BUFFERS });
    this.commands = new Cursor(args.ring, args.size, args.state + TxState.COMMANDS);
    this.completions = new Cursor(args.completions, args.size, args.state + TxState.COMPLETIONS);
    this.doorbell = args.doorbells + Doorbell.TXPROD + args.queue.id * Doorbell.STRIDE;
    this.tallies = txTallies(args.tallies, args.queue.id);
    this.bus = new BusAddresses(args.dmaOffset);
  }

  transmit(burst: Burst): TxStatus {
    const { slots, commands } = this;
    if (slots.gone) return burst.count === 0 ? TxStatus.Sent : TxStatus.Gone;
    this.flush();
    const before = commands.index;
    const status = this.enqueueAll(burst);
    if (commands.index !== before) mmio.write(this.doorbell, commands.index);
    if (status === TxStatus.Full) tally(this.tallies + TxTally.tx_ring_full);
    return status;
  }

  /** A completion names a packet's last descriptor. See `vmxnet3_tq_tx_complete`. */
  flush(): void {
    const { slots, completions } = this;
    for (; slots.used > 0 && completions.isComplete(); completions.advance()) {
      const last = i32[completions.words + Completion.INDEX_WORD] & Completion.INDEX_MASK;
      const count = slots.wrap(last + slots.size - slots.oldest) + 1;
      if (count <= slots.used) slots.release(count);
    }
  }

  protected isSendable(packet: Mbuf, flags: number): boolean {
    if (flags & TxFlag.TCP_SEG) return this.dropFor(TxTally.drop_tso);
    // A longer chain is sent as a copy, if that has few enough buffers.
    if (mbuf.segments(packet) > MAX_BUFFERS && mbuf.length(packet) > MAX_BUFFERS * this.pool.dataRoom)
      return this.dropFor(TxTally.drop_too_many_segs);
    if (mbuf.length(packet) < ethernet.LENGTH || mbuf.length(packet) > MAX_FRAME || flags & UNSUPPORTED) return false;
    if (!(flags & CHECKSUMS)) return true;
    // QEMU ignores the offsets that it is given, and would sum a tunnel's outer headers.
    if (txHeaders.hasOuter(flags) || txHeaders.transport(flags) === TxFlag.SCTP_CKSUM) return false;
    const most = Math.min(mbuf.length(packet), MAX_HEADERS);
    return mbuf.l3Length(packet) >= ipv4.LENGTH && txHeaders.length(packet, flags) <= most;
  }

  protected override editsHeaders(flags: number): boolean {
    return (flags & CHECKSUMS) !== 0;
  }

  protected describe(packet: Mbuf, flags: number): void {
    const { commands } = this;
    let field = 0;
    let options = flags & TxFlag.VLAN ? Tx.TI | (mbuf.vlanTci(packet) << Tx.TCI_SHIFT) : 0;
    if (flags & TxFlag.IP_CKSUM) fillIpChecksum(packet);
    if (flags & TxFlag.L4_MASK) {
      field = txHeaders.seedChecksum(packet, flags) << Tx.CHECKSUM_FIELD_SHIFT;
      options |= Tx.OM_CSUM | (mbuf.l2Length(packet) + mbuf.l3Length(packet));
    }
    const first = commands.words;
    let words = first;
    for (let m = packet; m !== 0; m = mbuf.next(m)) {
      // A length of 0 would mean 16 kB.
      if (mbuf.dataLength(m) === 0) continue;
      words = commands.words;
      // The host may be reading the ring, so the first descriptor has the wrong GEN until all are written.
      const generation = commands.generation === (words === first) ? 0 : Tx.GEN;
      this.bus.store(words << 2, mbuf.data(m));
      i32[words + Tx.LENGTH_WORD] = mbuf.dataLength(m) | generation | field;
      i32[words + Tx.OPTIONS_WORD] = options;
      this.slots.add();
      commands.advance();
    }
    i32[words + Tx.OPTIONS_WORD] |= Tx.EOP | Tx.CQ;
    mmio.barrier();
    i32[first + Tx.LENGTH_WORD] ^= Tx.GEN;
  }

  private dropFor(reason: number): false {
    tally(this.tallies + reason);
    return false;
  }
}
