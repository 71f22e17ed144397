// Handing rings to the card, and taking them back.
import { Field, Register } from "@burstline/ice-registers";
import { type BitField, packFields } from "@burstline/pci/kit";
import { byteAt, halfAt, onBus, wordAt } from "./card/fields.ts";
import type { Hardware } from "./card/hardware.ts";
import { equalShare } from "./card/scheduler.ts";
import { EQUAL_SHARE, plainBranch, type SchedulerPosition } from "./card/scheduler-position.ts";
import { bindRxQueue, bindTxQueue } from "./card/write-back.ts";
import type { Card } from "./init.ts";
import { HEADER_UNIT, type HeaderSplit } from "./queues/header-split.ts";
import { BUFFER_UNIT, type RxRing, type TxRing } from "./queues/rings.ts";
import type { StampField } from "./queues/timestamps.ts";

const QUEUE_SWITCH_MS = 1000;
const BASE_UNIT = 128;
const PROFILE_PRIORITY = 3;
const ENABLED = Field.QRX_CTRL_QENA_REQ_M | Field.QRX_CTRL_QENA_STAT_M;
const DTYPE_HEADER_SPLIT = 1;
const VMVF_TYPE_PF = 2;
const FLUSH_PIPE = 1 << 3;
/** In units of 100 ms. */
const DRAIN_TIME = 5;

/** See `ice_switch_rx_queue`. */
function switchRx(hardware: Hardware, id: number, on: boolean): Promise<void> {
  const register = Register.QRX_CTRL(id);
  const others = hardware.read(register) & ~Field.QRX_CTRL_QENA_REQ_M;
  hardware.write(register, others | (on ? Field.QRX_CTRL_QENA_REQ_M : 0));
  const done = (): boolean => (hardware.read(register) & ENABLED) === (on ? ENABLED : 0);
  return hardware.waitFor(`receive queue ${id} to ${on ? "start" : "stop"}`, QUEUE_SWITCH_MS, done);
}

/** A ring of descriptors, and the number of the queue that is to have it. */
export interface RingLocation {
  readonly id: number;
  readonly address: number;
  readonly descriptors: number;
}

export interface RxContext {
  readonly stride: number;
  readonly bufferSize: number;
  readonly profile: number;
  readonly maxFrame: number;
  readonly stamps?: StampField | undefined;
  readonly split?: HeaderSplit | undefined;
  readonly keepsCrc?: boolean;
}

const placeOf = ({ queue, descriptors }: RxRing | TxRing): RingLocation => ({ ...queue, address: descriptors.address });

export function enableRx(hardware: Hardware, ring: RxRing, profile: number, maxFrame: number): Promise<void> {
  return startRx(hardware, placeOf(ring), { ...ring.args, profile, maxFrame }, () => ring.fill());
}

/** `fill` gives the card its first descriptors. See `ice_rx_queue_start` and `ice_program_hw_rx_queue`. */
export async function startRx(
  hardware: Hardware,
  queue: RingLocation,
  shape: RxContext,
  fill: () => void,
): Promise<void> {
  const { stride, bufferSize, profile, maxFrame, split } = shape;
  const fields: Record<string, BitField> = {
    base: [32, 57, onBus(hardware.pci, queue.address) / BASE_UNIT],
    qlen: [89, 13, queue.descriptors],
    dbuf: [102, 7, bufferSize / BUFFER_UNIT],
    hbuf: [109, 5, (split?.bufferSize ?? 0) / HEADER_UNIT],
    dtype: [114, 2, split ? DTYPE_HEADER_SPLIT : 0],
    dsize: [116, 1, Number(stride === 32)],
    crcstrip: [117, 1, Number(!shape.keepsCrc)],
    l2tsel: [119, 1, 1],
    hsplit_0: [120, 4, split?.inner ?? 0],
    hsplit_1: [124, 2, split?.outer ?? 0],
    rxmax: [174, 14, maxFrame],
    tph_ena: [193, 4, 0xf],
    lrxqthresh: [198, 3, 2],
    prefena: [201, 1, 1],
  };
  const context = packFields(32, ...Object.values(fields));
  const stamping = shape.stamps ? Field.QRXFLXP_CNTXT_TS_M : 0;
  hardware.write(
    Register.QRXFLXP_CNTXT(queue.id),
    profile | stamping | (PROFILE_PRIORITY << Field.QRXFLXP_CNTXT_RXDID_PRIO_S),
  );
  for (let word = 0; word < 8; word++)
    hardware.write(Register.QRX_CONTEXT(word, queue.id), context.readInt32LE(4 * word));
  bindRxQueue(hardware, queue.id, true);
  fill();
  await switchRx(hardware, queue.id, true);
}

export async function disableRx(hardware: Hardware, id: number): Promise<void> {
  await switchRx(hardware, id, false);
  bindRxQueue(hardware, id, false);
}

export async function enableTx(card: Card, ring: TxRing, position: SchedulerPosition): Promise<void> {
  await startTx(card, placeOf(ring), card.vsi.number, position);
  try {
    await card.scheduler.reshape(ring.queue.id, position);
  } catch (error) {
    await disableTx(card, ring.queue.id);
    throw error;
  }
}

/** See `ice_tx_queue_start` and `ice_ena_vsi_txq`. */
export async function startTx(
  { admin, info, scheduler }: Card,
  queue: RingLocation,
  vsi: number,
  position: SchedulerPosition = {
    trafficClass: 0,
    branch: plainBranch(scheduler.fanOuts, queue.id),
    leaf: EQUAL_SHARE,
  },
): Promise<void> {
  const { id, address, descriptors } = queue;
  const fields: Record<string, BitField> = {
    base: [0, 57, onBus(admin.hardware.pci, address) / BASE_UNIT],
    port_num: [57, 3, info.port],
    cgd_num: [60, 5, position.trafficClass],
    pf_num: [65, 3, info.pf],
    vmvf_type: [78, 2, VMVF_TYPE_PF],
    src_vsi: [80, 10, vsi],
    qlen: [135, 13, descriptors],
    tso_ena: [152, 1, 1],
    tso_qnum: [153, 11, id],
    legacy_int: [164, 1, 1],
  };
  const parent = await scheduler.parentAt(position);
  const data = packFields(56, wordAt(0, parent), byteAt(4, 1), halfAt(8, id), ...equalShare(40));
  data.set(packFields(22, ...Object.values(fields)), 16);
  admin.hardware.write(Register.QTX_COMM_DBELL(id), 0);
  bindTxQueue(admin.hardware, id, true);
  const added = await admin.send("ADD_TXQS", { parameters: [byteAt(0, 1)], data });
  scheduler.adopt(id, added.data.readUInt32LE(12), parent);
}

/** See `ice_dis_vsi_txq`. */
export async function disableTx({ admin, scheduler }: Card, id: number): Promise<void> {
  const data = packFields(8, wordAt(0, scheduler.parentOf(id)), byteAt(4, 1), halfAt(6, id));
  await admin.send("DIS_TXQS", {
    parameters: [byteAt(0, FLUSH_PIPE), byteAt(1, 1), halfAt(2, DRAIN_TIME << 10)],
    data,
  });
  scheduler.forget(id);
  bindTxQueue(admin.hardware, id, false);
}
