// The PF's receive queues start and stop by a register, from a context that lies in registers too.
import { Field, Register } from "@burstline/ice-registers";
import { DescriptorRing } from "@burstline/model-kit";
import type { Device } from "../device.ts";
import { isRingLength, QUEUES } from "../limits.ts";
import { log } from "../log.ts";
import { HEADER_UNIT, type HeaderSplit } from "../queues/header-split.ts";
import { BUFFER_UNIT, RxQueue } from "../queues/rx-queue.ts";
import { LONG_DESCRIPTOR, SHORT_DESCRIPTOR, WriteBack } from "../queues/write-back.ts";
import { Context } from "../ring.ts";

const { QRX_CTRL_QENA_REQ_M: REQUESTED, QRX_CTRL_QENA_STAT_M: RUNNING } = Field;
const WRITES_BACK = Field.GLINT_DYN_CTL_INTENA_M | Field.GLINT_DYN_CTL_WB_ON_ITR_M;

/** Fields of the context, under Intel's names: the first bit and the width. */
const RLAN = {
  HEAD: [0, 13],
  QLEN: [89, 13],
  DBUF: [102, 7],
  HBUF: [109, 5],
  DTYPE: [114, 2],
  DSIZE: [116, 1],
  CRCSTRIP: [117, 1],
  L2TSEL: [119, 1],
  HSPLIT_0: [120, 4],
  HSPLIT_1: [124, 2],
  RXMAX: [174, 14],
} as const;
const BASE = 32;
const CONTEXT_WORDS = 8;

const Dtype = { NO_SPLIT: 0, HEADER_SPLIT: 1 } as const;

function splitIn(context: Context): HeaderSplit | undefined {
  if (context.field(RLAN.DTYPE) === Dtype.NO_SPLIT) return undefined;
  const bufferSize = HEADER_UNIT * context.field(RLAN.HBUF);
  return { bufferSize, hsplit0: context.field(RLAN.HSPLIT_0), hsplit1: context.field(RLAN.HSPLIT_1) };
}

function pfQueue(device: Device, number: number, context: Context): RxQueue {
  const { bar, clock } = device;
  const owner = device.ownerOf("rx", number);
  const size = context.field(RLAN.DSIZE) ? LONG_DESCRIPTOR : SHORT_DESCRIPTOR;
  const stamps = bar.read(Register.QRXFLXP_CNTXT(number)) & Field.QRXFLXP_CNTXT_TS_M;
  return new RxQueue(owner, {
    ring: new DescriptorRing(owner.dma, context.ringAddress(BASE), context.field(RLAN.QLEN), size),
    head: context.field(RLAN.HEAD),
    bufferSize: BUFFER_UNIT * context.field(RLAN.DBUF),
    maxFrame: context.field(RLAN.RXMAX),
    keepsCrc: context.field(RLAN.CRCSTRIP) === 0,
    split: splitIn(context),
    writeBack: new WriteBack(bar, size, context.field(RLAN.L2TSEL) === 1, stamps ? clock : undefined),
    profile: () => bar.read(Register.QRXFLXP_CNTXT(number)) & Field.QRXFLXP_CNTXT_RXDID_IDX_M,
  });
}

function faultIn(context: Context): string | undefined {
  const length = context.field(RLAN.QLEN);
  if (!isRingLength(length) || context.field(RLAN.HEAD) >= length) return `a ring of ${length} descriptors`;
  if (context.field(RLAN.DBUF) === 0) return "buffers of no size";
  if (splitIn(context)?.bufferSize === 0) return "header buffers of no size";
  return context.field(RLAN.DTYPE) <= Dtype.HEADER_SPLIT ? undefined : "a split of every frame, which is not modelled";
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

/** True if the queue is tied to a vector that is armed, or that is to write descriptors back though it is not. */
function hasTimer(device: Device, number: number): boolean {
  const cause = device.causeOf("rx", number);
  const vector = device.bar.read(Register.GLINT_DYN_CTL(cause & Field.QINT_RQCTL_MSIX_INDX_M));
  return (cause & Field.QINT_RQCTL_CAUSE_ENA_M) !== 0 && (vector & WRITES_BACK) !== 0;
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
    if (running) rxQueues[number]?.holdDescriptors(!hasTimer(device, number));
    if (running === ((control & RUNNING) !== 0)) continue;
    bar.replace(Register.QRX_CTRL(number), control, control ^ RUNNING);
    worked = true;
  }
  return worked;
}
