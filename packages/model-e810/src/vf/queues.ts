import type { Dma } from "@burstline/emulator";
import { Register, VfField, VfRegister } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { DescriptorRing } from "@burstline/model-kit";
import type { Clock } from "../clock.ts";
import { MDD_EVENT_NAMES } from "../interrupts.ts";
import { isRingLength, MAX_FRAME, MAX_VF_QUEUES } from "../limits.ts";
import { log } from "../log.ts";
import { BUFFER_UNIT, type RxContext, RxQueue } from "../queues/rx-queue.ts";
import { DESCRIPTOR_SIZE, type TxContext, TxQueue } from "../queues/tx-queue.ts";
import { LONG_DESCRIPTOR, WriteBack } from "../queues/write-back.ts";
import { demand } from "../refusal.ts";
import type { QueueOwner } from "../ring.ts";
import type { Share } from "../scheduler/arbiter.ts";
import type { Vsi } from "../switch/vsi.ts";

/** A virtchnl_txq_info and a virtchnl_rxq_info. */
const Tx = { VSI: 0, ID: 2, LENGTH: 4, HEAD_WRITE_BACK: 6, RING: 8, SIZE: 24 } as const;
const Rx = {
  VSI: 0,
  ID: 2,
  LENGTH: 4,
  SPLIT: 10,
  BUFFER: 12,
  MAX_FRAME: 16,
  KEEP_CRC: 20,
  PROFILE: 21,
  FLAGS: 22,
  RING: 24,
} as const;
/** A virtchnl_vector_map. */
const Vector = { VSI: 0, ID: 2, RX_QUEUES: 4, TX_QUEUES: 6 } as const;

const WRITES_BACK = VfField.VFINT_DYN_CTLN1_INTENA_M | VfField.VFINT_DYN_CTLN1_WB_ON_ITR_M;
/** VIRTCHNL_PTP_RX_TSTAMP. */
const STAMPS = 1;
const RING_ALIGNMENT = 128n;
const Limit = { MIN_BUFFER: 1024, MAX_BUFFER: 127 * BUFFER_UNIT, MIN_FRAME: 64 } as const;
/** The 32-byte descriptor that every VF can have. */
export const LEGACY_PROFILE = 1;

export interface QueueSetting {
  readonly id: number;
  readonly vsi: Vsi;
  readonly vsiId: number;
  readonly count: number;
  readonly firesVectors: boolean;
  readonly bar: Bar;
  readonly dma: Dma;
  /** The PF's registers, which have the descriptor profiles and the counters. */
  readonly cardBar: Bar;
  /** The scheduler's node for a traffic class. */
  readonly classShare: (trafficClass: number) => Share;
}

/** What a VF's driver has agreed with the PF. */
export interface VfQueueConfig {
  /** A bit for each RXDID that it may choose. Undefined if it does not choose. */
  readonly profiles: bigint | undefined;
  readonly mayKeepCrc: boolean;
  /** If it may have its frames stamped. */
  readonly clock: Clock | undefined;
  /** Then a stripped outer tag goes to L2TAG2. */
  readonly doubleVlan: boolean;
  readonly ringsByPlace: boolean;
}

/** A VF's queues. Each starts at the beginning of its ring, whenever it is enabled. */
export class VfQueues {
  readonly rx: (RxQueue | undefined)[] = [];
  readonly tx: (TxQueue | undefined)[] = [];
  private readonly vf: QueueSetting;
  private readonly rxVectors = new Uint8Array(MAX_VF_QUEUES);
  private readonly txVectors = Uint8Array.from({ length: MAX_VF_QUEUES }, (_, id) => id + 1);
  private readonly rxContexts: (RxContext | undefined)[] = [];
  private readonly txContexts: (TxContext | undefined)[] = [];

  constructor(vf: QueueSetting) {
    this.vf = vf;
  }

  /** A half of a pair that has no length is left as it is. */
  configure(pairs: readonly Buffer[], terms: VfQueueConfig): void {
    const { vsiId, count } = this.vf;
    demand(pairs.length <= count, "EINVAL", `num-queues is ${count}`);
    const changes = pairs.map((tx, place) => {
      const rx = tx.subarray(Tx.SIZE);
      const id = tx.readUInt16LE(Tx.ID);
      const own = tx.readUInt16LE(Tx.VSI) === vsiId && rx.readUInt16LE(Rx.VSI) === vsiId;
      demand(own && id === rx.readUInt16LE(Rx.ID), "EINVAL", "a pair must be one queue each way of the VF's own VSI");
      demand(id < count, "EINVAL", `num-queues is ${count}`);
      demand(id === place || !terms.ringsByPlace, "EINVAL", `queue ${id} would get no ring from place ${place}`);
      const change = { id, tx: this.txContext(tx, id), rx: this.rxContext(rx, terms) };
      demand(!(change.tx && this.tx[id]) && !(change.rx && this.rx[id]), "EBUSY", `queue ${id} is running`);
      return change;
    });
    for (const { id, tx, rx } of changes) {
      if (tx) this.stopTx(id);
      if (tx) this.txContexts[id] = tx;
      if (rx) this.rxContexts[id] = rx;
    }
  }

  /** Vector 0 is the mailbox's alone. See `ice_vc_cfg_irq_map_msg`. */
  mapVectors(maps: readonly Buffer[]): void {
    const { vsiId, count } = this.vf;
    for (const map of maps) {
      const [vsi, vector, rx, tx] = Object.values(Vector).map((at) => map.readUInt16LE(at));
      demand(vsi === vsiId, "EPERM", "it names another VSI");
      demand(vector <= count && (vector > 0 || !(rx | tx)), "EINVAL", `queues cannot have vector ${vector}`);
      for (const id of this.idsIn(tx)) this.txVectors[id] = vector;
      for (const id of this.idsIn(rx)) this.rxVectors[id] = vector;
    }
  }

  /** A queue holds its descriptors back unless it has a vector that is armed, or that is to write them back anyway. */
  pollVectors(): void {
    const { rx, rxVectors } = this;
    for (let id = 0; id < rx.length; id++) {
      const control = rxVectors[id] === 0 ? 0 : this.vf.bar.read(VfRegister.VFINT_DYN_CTLN1(rxVectors[id] - 1));
      rx[id]?.holdDescriptors((control & WRITES_BACK) === 0);
    }
  }

  /** Each mask has a bit for each queue. */
  enable(rxMask: number, txMask: number): void {
    const [rx, tx] = [this.idsIn(rxMask), this.idsIn(txMask)];
    const ready = rx.every((id) => this.rxContexts[id]) && tx.every((id) => this.txContexts[id]);
    demand(ready, "EINVAL", "a queue has not been configured");
    for (const id of rx) this.rx[id] ??= new RxQueue(this.ownerOf("rx", id), this.rxContexts[id] as RxContext);
    for (const id of tx) this.tx[id] ??= new TxQueue(this.ownerOf("tx", id), this.txContexts[id] as TxContext);
  }

  disable(rxMask: number, txMask: number): void {
    const [rx, tx] = [this.idsIn(rxMask), this.idsIn(txMask)];
    for (const id of rx) this.rx[id] = undefined;
    for (const id of tx) this.stopTx(id);
  }

  /** See `ice_vsi_stop_tx_ring`. */
  private stopTx(id: number): void {
    this.tx[id] = undefined;
    if (this.vf.firesVectors) this.vf.bar.clear(VfRegister.VFINT_DYN_CTLN1(this.txVectors[id] - 1));
  }

  private idsIn(mask: number): number[] {
    const { count } = this.vf;
    demand(mask >>> count === 0, "EINVAL", `num-queues is ${count}`);
    return Array.from({ length: count }, (_, id) => id).filter((id) => mask & (1 << id));
  }

  /** An MDD event halts the queue, and affects no other function. */
  private ownerOf(direction: "rx" | "tx", id: number): QueueOwner {
    const { dma, bar, cardBar, vsi } = this.vf;
    const report = (mddEvent: number): void => {
      log.debug(`${direction} queue ${id} of VF ${this.vf.id} is halted: ${MDD_EVENT_NAMES[mddEvent]}`);
      if (direction === "tx") cardBar.count32(Register.GLV_TEPC(vsi.number), 1);
    };
    return { dma, bar, tail: direction === "rx" ? VfRegister.QRX_TAIL1(id) : VfRegister.QTX_TAIL1(id), report };
  }

  private ring(address: bigint, length: number, size: number): DescriptorRing {
    demand(isRingLength(length), "EINVAL", `a ring cannot have ${length} descriptors`);
    demand(address % RING_ALIGNMENT === 0n, "EINVAL", `a ring starts at a multiple of ${RING_ALIGNMENT} bytes`);
    return new DescriptorRing(this.vf.dma, address, length, size);
  }

  private txContext(info: Buffer, id: number): TxContext | undefined {
    const length = info.readUInt16LE(Tx.LENGTH);
    if (length === 0) return undefined;
    demand(info.readUInt16LE(Tx.HEAD_WRITE_BACK) === 0, "EINVAL", "the card does not write a head back");
    const { vsi, classShare } = this.vf;
    const ring = this.ring(info.readBigUInt64LE(Tx.RING), length, DESCRIPTOR_SIZE);
    const trafficClass = vsi.shaping.classOf(id);
    return { ring, vsi, tso: true, trafficClass, share: vsi.shaping.addLeaf(id, classShare(trafficClass)) };
  }

  private rxContext(info: Buffer, { profiles, mayKeepCrc, clock, doubleVlan }: VfQueueConfig): RxContext | undefined {
    const length = info.readUInt32LE(Rx.LENGTH);
    if (length === 0) return undefined;
    const [bufferSize, maxFrame] = [info.readUInt32LE(Rx.BUFFER), info.readUInt32LE(Rx.MAX_FRAME)];
    const profile = profiles === undefined ? LEGACY_PROFILE : info[Rx.PROFILE];
    const keepsCrc = info[Rx.KEEP_CRC] !== 0;
    demand(
      bufferSize >= Limit.MIN_BUFFER && bufferSize <= Limit.MAX_BUFFER,
      "EINVAL",
      `buffers of ${bufferSize} bytes`,
    );
    demand(maxFrame >= Limit.MIN_FRAME && maxFrame <= MAX_FRAME, "EINVAL", `frames of up to ${maxFrame} bytes`);
    demand(profiles === undefined || (profiles >> BigInt(profile)) & 1n, "EINVAL", `there is no RXDID ${profile}`);
    demand(mayKeepCrc || !keepsCrc, "EINVAL", "keeping the CRC has not been agreed");
    demand(info.readUInt16LE(Rx.SPLIT) === 0, "EINVAL", "header splitting is not modelled");
    return {
      ring: this.ring(info.readBigUInt64LE(Rx.RING), length, LONG_DESCRIPTOR),
      head: 0,
      bufferSize: bufferSize & -BUFFER_UNIT,
      maxFrame,
      keepsCrc,
      writeBack: new WriteBack(
        this.vf.cardBar,
        LONG_DESCRIPTOR,
        !doubleVlan,
        info[Rx.FLAGS] & STAMPS ? clock : undefined,
      ),
      profile: () => profile,
    };
  }
}
