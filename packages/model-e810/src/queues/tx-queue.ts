import { arena, copyBytes } from "@burstline/core";
import type { Dma } from "@burstline/emulator";
import { Register } from "@burstline/ice-registers";
import { DescriptorRing } from "@burstline/model-kit";
import { mmio } from "@burstline/pci-function";
import { MddEvent } from "../interrupts.ts";
import { isRingLength, MAX_FRAME, MAX_TSO_FRAME, MAX_TX_SEGMENTS } from "../limits.ts";
import { demand } from "../refusal.ts";
import { Context, type QueueOwner } from "../ring.ts";
import type { Share } from "../scheduler/arbiter.ts";
import { isSuspended, type SchedulerNode } from "../scheduler/scheduler.ts";
import type { Switch } from "../switch/switch.ts";
import type { Vsi } from "../switch/vsi.ts";
import type { Packet } from "./packet.ts";

const { i32 } = arena;

/** Fields of the context, under Intel's names: the first bit and the width. */
const TLAN = { PORT_NUM: [57, 3], CGD_NUM: [60, 5], SRC_VSI: [80, 10], QLEN: [135, 13], TSO_ENA: [152, 1] } as const;

export const DESCRIPTOR_SIZE = 16;
const COMMAND = 8;
const Type = { MASK: 0xf, DATA: 0, CONTEXT: 1, FILTER: 8, DONE: 0xf } as const;
const END_OF_PACKET = 1 << 4;
const REPORT_STATUS = 1 << 5;

/** What `gather` gives, when it gives no MDD event. */
const WHOLE = 0;
const INCOMPLETE = -1;

export interface TxContext {
  readonly ring: DescriptorRing;
  readonly vsi: Vsi;
  readonly tso: boolean;
  readonly trafficClass: number;
  /** Its leaf of the scheduler. */
  readonly share: Share;
}

export function parseTxContext(bytes: Uint8Array, dma: Dma, vsis: Switch): Omit<TxContext, "share"> {
  const context = new Context(bytes);
  const length = context.field(TLAN.QLEN);
  demand(isRingLength(length), "EINVAL", `a ring cannot have ${length} descriptors`);
  demand(context.field(TLAN.PORT_NUM) === 0, "EINVAL", "the function has only port 0");
  return {
    ring: new DescriptorRing(dma, context.ringAddress(0), length, DESCRIPTOR_SIZE),
    vsi: vsis.vsi(context.field(TLAN.SRC_VSI)),
    tso: context.field(TLAN.TSO_ENA) === 1,
    trafficClass: context.field(TLAN.CGD_NUM),
  };
}

export class TxQueue {
  readonly vsi: Vsi;
  readonly owner: QueueOwner;
  readonly share: Share;
  readonly trafficClass: number;
  protected head = 0;
  private readonly ring: DescriptorRing;
  private readonly tso: boolean;
  /** The descriptor after the packet that `gather` has found. */
  private end = 0;
  private halted = false;

  constructor(owner: QueueOwner, { ring, vsi, tso, trafficClass, share }: TxContext) {
    this.share = share;
    this.trafficClass = trafficClass;
    this.owner = owner;
    this.ring = ring;
    this.vsi = vsi;
    this.tso = tso;
  }

  get hasPackets(): boolean {
    return this.owner.bar.read(this.owner.tail) !== this.head && !this.halted && !this.suspended;
  }

  /** Copies the next packet out of the host's memory, and hands its descriptors back. False if there is none. */
  fetch(packet: Packet): boolean {
    const tail = this.owner.bar.read(this.owner.tail);
    if (tail === this.head || this.halted || this.suspended) return false;
    const outcome = tail < 0 || tail >= this.ring.length ? MddEvent.TAIL_OUTSIDE_RING : this.gather(packet, tail);
    if (outcome === INCOMPLETE) return false;
    const mddEvent = outcome === WHOLE ? packet.mddEvent(this.tso) : outcome;
    if (mddEvent !== 0) {
      this.halted = true;
      this.owner.report(mddEvent);
      return false;
    }
    this.handBack();
    return true;
  }

  protected get suspended(): boolean {
    return false;
  }

  private gather(packet: Packet, tail: number): number {
    const { ring } = this;
    const { dma } = this.owner;
    let buffers = 0;
    packet.clear();
    for (let index = this.head; index !== tail; index = ring.after(index)) {
      const word = ring.at(index) >> 2;
      if (word === 0) return MddEvent.UNMAPPED_MEMORY;
      const low = i32[word + 2];
      const high = i32[word + 3];
      const type = low & Type.MASK;
      if (type !== Type.DATA) {
        if (buffers > 0 || (type !== Type.CONTEXT && type !== Type.FILTER)) return MddEvent.DESCRIPTOR_TYPE;
        if (type === Type.CONTEXT) packet.readContext(i32[word], i32[word + 1], low, high);
        else if (this.vsi.programsDirector) packet.readFilter(word);
        else return MddEvent.DESCRIPTOR_TYPE;
        continue;
      }
      if (buffers++ === 0) packet.readCommand(low, high);
      const size = (high >> 2) & 0x3fff;
      if (size === 0) return MddEvent.EMPTY_BUFFER;
      if (buffers > MAX_TX_SEGMENTS && !packet.segmented) return MddEvent.TOO_MANY_BUFFERS;
      if (packet.length + size > (packet.segmented ? MAX_TSO_FRAME : MAX_FRAME)) return MddEvent.FRAME_LENGTH;
      const buffer = dma.resolve(i32[word], i32[word + 1], size);
      if (buffer === 0) return MddEvent.UNMAPPED_MEMORY;
      copyBytes(packet.data + packet.length, buffer, size);
      packet.length += size;
      this.end = ring.after(index);
      if (low & END_OF_PACKET) return WHOLE;
    }
    return INCOMPLETE;
  }

  /** Only a descriptor that asks for it is marked as done. */
  protected handBack(): void {
    for (; this.head !== this.end; this.head = this.ring.after(this.head)) {
      const descriptor = this.ring.at(this.head);
      const command = descriptor === 0 ? 0 : i32[(descriptor + COMMAND) >> 2];
      if ((command & Type.MASK) === Type.DATA && command & REPORT_STATUS)
        mmio.write(descriptor + COMMAND, command | Type.DONE);
    }
  }
}

/** The PF's queues have numbers, and are leaves of the scheduler. */
export class PfTxQueue extends TxQueue {
  readonly number: number;
  readonly node: SchedulerNode;

  constructor(owner: QueueOwner, number: number, context: Omit<TxContext, "share">, node: SchedulerNode) {
    super(owner, { ...context, share: node.share });
    this.number = number;
    this.node = node;
  }

  protected override get suspended(): boolean {
    return isSuspended(this.node);
  }

  protected override handBack(): void {
    super.handBack();
    this.owner.bar.write(Register.QTX_COMM_HEAD(this.number), this.head);
    this.owner.completed?.();
  }
}
