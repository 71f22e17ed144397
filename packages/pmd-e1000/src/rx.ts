// Receiving, on an lcore. See `eth_em_recv_scattered_pkts`.
import { arena, type Burst, type Mbuf, Mempool, mbuf, RxFlag, vlan } from "@burstline/core";
import { setExtent } from "@burstline/core/kit";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { type InterruptVector, mmio } from "@burstline/pci";
import { BusAddresses, RxInterrupt, RxReassembler } from "@burstline/pci/kit";
import { Cause, DESCRIPTOR_SIZE, Register, RingRegister, RxStatus, RxWord } from "./registers.ts";

const { i32 } = arena;

/** The longest frame, in the smallest buffers. */
const MAX_BUFFERS = 64;

/** Offsets in what the queue keeps in the arena. */
export enum RxState {
  /** The descriptor that the card finishes next. */
  NEXT = 0,
  REASSEMBLER = 4,
  /** The mbuf behind each descriptor. */
  MBUFS = 16,
}

export interface RxArgs {
  readonly queue: QueueSetup;
  /** Addresses: of BAR 0, of the descriptors, and of the `RxState`. */
  readonly registers: number;
  readonly ring: number;
  readonly state: number;
  readonly dmaOffset: number | undefined;
  readonly vector: InterruptVector | undefined;
  /** The card knows no MTU, only whether to take long frames. */
  readonly maxFrame: number;
  /** One bit has the card both insert and strip tags. Where only the first is wanted, they are put back. */
  readonly keepsTags: boolean;
}

function checksumFlags(status: number): number {
  if (status & RxStatus.IXSM) return 0;
  let flags = 0;
  if (status & RxStatus.IPCS) flags |= status & RxStatus.IPE ? RxFlag.IP_CKSUM_BAD : RxFlag.IP_CKSUM_GOOD;
  if (status & (RxStatus.TCPCS | RxStatus.UDPCS))
    flags |= status & RxStatus.TCPE ? RxFlag.L4_CKSUM_BAD : RxFlag.L4_CKSUM_GOOD;
  return flags;
}

export class E1000Rx implements RxQueue {
  readonly descriptors: readonly number[] | undefined;
  private readonly args: RxArgs;
  private readonly pool: Mempool;
  private readonly counters: QueueCounters;
  private readonly bus: BusAddresses;
  private readonly reassembler: RxReassembler;
  private readonly interrupt: RxInterrupt;

  constructor(args: RxArgs) {
    const { queue, registers } = args;
    this.args = args;
    this.pool = Mempool.at(queue.pool);
    this.counters = new QueueCounters(queue.counters);
    this.bus = new BusAddresses(args.dmaOffset);
    this.reassembler = new RxReassembler(args.state + RxState.REASSEMBLER, MAX_BUFFERS, this.counters);
    this.interrupt = new RxInterrupt(args.vector, {
      arm() {
        mmio.write(registers + Register.ICR, Cause.ALL);
        mmio.write(registers + Register.IMS, Cause.RXT0);
        // The read waits for the writes, so that they cannot clear the cause of a frame that the lcore has not seen.
        mmio.read(registers + Register.STATUS);
      },
      disarm: () => mmio.write(registers + Register.IMC, Cause.RXT0),
    });
    this.descriptors = this.interrupt.descriptors;
  }

  receive(burst: Burst): void {
    const { queue, registers, ring, state } = this.args;
    let index = i32[(state + RxState.NEXT) >> 2];
    let tail = -1;
    for (let left = queue.descriptors - 1; left > 0 && burst.room > 0; left--) {
      if (!(i32[((ring + index * DESCRIPTOR_SIZE) >> 2) + RxWord.STATUS] & RxStatus.DD)) break;
      mmio.barrier();
      if (!this.take(index, burst)) break;
      tail = index;
      index = index + 1 === queue.descriptors ? 0 : index + 1;
    }
    if (tail < 0) return;
    i32[(state + RxState.NEXT) >> 2] = index;
    mmio.write(registers + Register.RDBAL + RingRegister.TAIL, tail);
  }

  setSleeping(sleeping: boolean): void {
    this.interrupt.setSleeping(sleeping);
  }

  /** Swaps a descriptor's full mbuf for an empty one. False if the pool has none, and then the frame waits. */
  private take(index: number, burst: Burst): boolean {
    const fresh = this.pool.allocate();
    if (fresh === 0) {
      this.counters.addNoMbuf(1);
      return false;
    }
    const descriptor = this.args.ring + index * DESCRIPTOR_SIZE;
    const slot = ((this.args.state + RxState.MBUFS) >> 2) + index;
    const status = i32[(descriptor >> 2) + RxWord.STATUS];
    const m = i32[slot] as Mbuf;
    setExtent(m, mbuf.data(m), i32[(descriptor >> 2) + RxWord.LENGTH] & 0xffff);

    i32[slot] = fresh;
    this.bus.store(descriptor, mbuf.data(fresh));
    i32[(descriptor >> 2) + RxWord.STATUS] = 0;

    // Only a frame's last descriptor says anything about the frame.
    const last = (status & RxStatus.EOP) !== 0;
    const packet = this.reassembler.add(m, !(last && status & RxStatus.FRAME_ERRORS), last);
    if (packet !== 0) this.deliver(packet, status, burst);
    return true;
  }

  private deliver(packet: Mbuf, status: number, burst: Burst): void {
    const { queue, maxFrame, keepsTags } = this.args;
    if (mbuf.length(packet) > maxFrame) {
      mbuf.free(packet);
      this.counters.addErrors(1);
      return;
    }
    let flags = checksumFlags(status);
    if (status & RxStatus.VP && !(keepsTags && vlan.insert(packet, status >>> 16))) {
      flags |= RxFlag.VLAN | RxFlag.VLAN_STRIPPED;
      mbuf.setVlanTci(packet, status >>> 16);
    }
    mbuf.setRxFlags(packet, flags);
    mbuf.setPort(packet, queue.port);
    this.counters.add(1, mbuf.length(packet));
    burst.push(packet);
  }
}
