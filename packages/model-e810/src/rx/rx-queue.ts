import { arena, copyBytes } from "@burstline/core";
import { Field, Register } from "@burstline/ice-registers";
import { CRC_LENGTH, DescriptorRing } from "@burstline/model-kit";
import type { Device } from "../device.ts";
import { Offence } from "../interrupts.ts";
import { isRingLength, MAX_RX_SEGMENTS, QUEUES } from "../limits.ts";
import { log } from "../log.ts";
import { Context, type QueueOwner } from "../ring.ts";
import type { Frame } from "./frame.ts";
import { LONG_DESCRIPTOR, SHORT_DESCRIPTOR, WriteBack } from "./write-back.ts";

const { i32 } = arena;
const { QRX_CTRL_QENA_REQ_M: REQUESTED, QRX_CTRL_QENA_STAT_M: RUNNING } = Field;

/** Fields of the context, under Intel's names: the first bit and the width. */
const RLAN = {
  HEAD: [0, 13],
  QLEN: [89, 13],
  DBUF: [102, 7],
  DTYPE: [114, 2],
  DSIZE: [116, 1],
  CRCSTRIP: [117, 1],
  L2TSEL: [119, 1],
  RXMAX: [174, 14],
} as const;
const BASE = 32;
const CONTEXT_WORDS = 8;
export const BUFFER_UNIT = 128;
const TAIL = 0x1fff;

export interface RxContext {
  readonly ring: DescriptorRing;
  readonly head: number;
  readonly bufferSize: number;
  /** With the CRC. */
  readonly maxFrame: number;
  readonly keepsCrc: boolean;
  readonly writeBack: WriteBack;
  /** The RXDID, which a PF may change while the queue runs. */
  profile(): number;
}

export class RxQueue {
  readonly keepsCrc: boolean;
  readonly maxFrame: number;
  private readonly owner: QueueOwner;
  private readonly ring: DescriptorRing;
  private readonly bufferSize: number;
  private readonly writeBack: WriteBack;
  private readonly profile: () => number;
  private head: number;
  private halted = false;

  constructor(owner: QueueOwner, context: RxContext) {
    this.owner = owner;
    this.ring = context.ring;
    this.bufferSize = context.bufferSize;
    this.keepsCrc = context.keepsCrc;
    this.maxFrame = Math.min(context.maxFrame, MAX_RX_SEGMENTS * this.bufferSize);
    this.writeBack = context.writeBack;
    this.profile = context.profile;
    this.head = context.head;
  }

  /** True if more buffers are all that such a frame needs, whatever is stripped from it or kept. */
  lacksBuffersFor(length: number): boolean {
    const { ring, owner } = this;
    const tail = owner.bar.read(owner.tail) & TAIL;
    if (this.halted || tail >= ring.length || length + CRC_LENGTH > this.maxFrame) return false;
    return ((tail - this.head + ring.length) % ring.length) * this.bufferSize < length + CRC_LENGTH;
  }

  /** Gives the driver `length` bytes from `data`. False if it has posted too few buffers. */
  deliver(frame: Frame, data: number, length: number): boolean {
    const { ring, bufferSize } = this;
    const { bar, dma } = this.owner;
    if (this.halted) return false;
    const tail = bar.read(this.owner.tail) & TAIL;
    if (tail >= ring.length) return this.halt(Offence.TAIL_OUTSIDE_RING);
    if (((tail - this.head + ring.length) % ring.length) * bufferSize < length) return false;
    const rxdid = this.profile();
    for (let done = 0; done < length; done += bufferSize) {
      const size = Math.min(bufferSize, length - done);
      const descriptor = ring.at(this.head);
      const buffer = descriptor === 0 ? 0 : dma.resolve(i32[descriptor >> 2], i32[(descriptor >> 2) + 1], size);
      if (buffer === 0) return this.halt(Offence.UNMAPPED_MEMORY);
      copyBytes(buffer, data + done, size);
      this.writeBack.write(descriptor, rxdid, size, done + size === length ? frame : undefined);
      this.head = ring.after(this.head);
    }
    return true;
  }

  /** Tells the driver how the programming of a filter went. It takes a descriptor, but not its buffer. */
  report(status: number): void {
    const tail = this.owner.bar.read(this.owner.tail) & TAIL;
    const descriptor = this.halted || tail === this.head ? 0 : this.ring.at(this.head);
    if (descriptor === 0) return;
    this.writeBack.writeStatus(descriptor, status);
    this.head = this.ring.after(this.head);
  }

  private halt(offence: number): false {
    this.halted = true;
    this.owner.report(offence);
    return false;
  }
}

function pfQueue({ bar, dma, interrupts }: Device, number: number, context: Context): RxQueue {
  const size = context.field(RLAN.DSIZE) ? LONG_DESCRIPTOR : SHORT_DESCRIPTOR;
  return new RxQueue(
    { dma, bar, tail: Register.QRX_TAIL(number), report: (offence) => interrupts.reportRx(number, offence) },
    {
      ring: new DescriptorRing(dma, context.ringAddress(BASE), context.field(RLAN.QLEN), size),
      head: context.field(RLAN.HEAD),
      bufferSize: BUFFER_UNIT * context.field(RLAN.DBUF),
      maxFrame: context.field(RLAN.RXMAX),
      keepsCrc: context.field(RLAN.CRCSTRIP) === 0,
      writeBack: new WriteBack(bar, size, context.field(RLAN.L2TSEL) === 1),
      profile: () => bar.read(Register.QRXFLXP_CNTXT(number)) & Field.QRXFLXP_CNTXT_RXDID_IDX_M,
    },
  );
}

function faultIn(context: Context): string | undefined {
  const length = context.field(RLAN.QLEN);
  if (!isRingLength(length) || context.field(RLAN.HEAD) >= length) return `a ring of ${length} descriptors`;
  if (context.field(RLAN.DBUF) === 0) return "buffers of no size";
  return context.field(RLAN.DTYPE) === 0 ? undefined : "header splitting, which is not modelled";
}

/** False if the queue stays off, as it does for a context that the card cannot use. */
function start(device: Device, number: number): boolean {
  const { rxQueues, refusedRxQueues } = device.function;
  if (refusedRxQueues.has(number)) return false;
  const words = Int32Array.from({ length: CONTEXT_WORDS }, (_, word) =>
    device.bar.read(Register.QRX_CONTEXT(word, number)),
  );
  const context = new Context(new Uint8Array(words.buffer));
  const fault = faultIn(context);
  if (fault === undefined) {
    rxQueues[number] = pfQueue(device, number, context);
  } else {
    refusedRxQueues.add(number);
    log.debug(`receive queue ${number} is refused: it asks for ${fault}`);
  }
  return fault === undefined;
}

/** Starts and stops the queues whose QRX_CTRL asks for it. */
export function pollQueueControls(device: Device): boolean {
  const { bar } = device;
  const { rxQueues, refusedRxQueues } = device.function;
  let worked = false;
  for (let number = 0; number < QUEUES; number++) {
    const control = bar.read(Register.QRX_CTRL(number));
    if ((control & REQUESTED) === 0) {
      rxQueues[number] = undefined;
      if (refusedRxQueues.size > 0) refusedRxQueues.delete(number);
    }
    const running = (control & REQUESTED) !== 0 && (rxQueues[number] !== undefined || start(device, number));
    if (running === ((control & RUNNING) !== 0)) continue;
    bar.replace(Register.QRX_CTRL(number), control, control ^ RUNNING);
    worked = true;
  }
  return worked;
}
