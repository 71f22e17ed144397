import { arena, Mempool } from "@burstline/core";
import { type DescriptorRingState, type QueueSetup, RxOffload } from "@burstline/ethdev";
import { DescriptorRing, TxDescriptorRing } from "@burstline/pci/kit";
import { dataPoolOf, headerSplitOf } from "./header-split.ts";
import { RxState, TxState } from "./layout.ts";
import { packetTypeTable } from "./packet-types.ts";
import { type Extraction, type RxArgs, ScalarRx } from "./rx.ts";
import { SplitRx } from "./split-rx.ts";
import type { StampField } from "./timestamps.ts";
import { ScalarTx, TX_STRIDE, type TxArgs } from "./tx.ts";

const { i32, f64 } = arena;

/** The vector path reads descriptors four at a time, also at the end of the ring. */
const SPARE_DESCRIPTORS = 4;
export const BUFFER_UNIT = 128;
const MAX_BUFFER = 127 * BUFFER_UNIT;

export const bufferSizeOf = (pool: Mempool): number => Math.min(MAX_BUFFER, pool.dataRoom & -BUFFER_UNIT);

export interface RxFormat {
  readonly stride: number;
  readonly flags: Int32Array;
  readonly extraction?: Extraction | undefined;
  readonly stamps?: StampField | undefined;
}

export class RxRing extends DescriptorRing {
  readonly args: RxArgs;

  constructor(queue: QueueSetup, tail: number, { stride, flags, extraction, stamps }: RxFormat, dmaOffset = 0) {
    const split = headerSplitOf(queue);
    const slots = (split ? 2 : 1) * queue.descriptors;
    const pool = dataPoolOf(queue);
    super({ ...queue, pool }, (queue.descriptors + SPARE_DESCRIPTORS) * stride, RxState.Slots + 4 * slots);
    const bufferSize = bufferSizeOf(Mempool.at(pool));
    this.args = {
      queue: this.queue,
      split,
      keepsCrc: (queue.offloads & RxOffload.KEEP_CRC) !== 0,
      ring: this.descriptors.address,
      stride,
      state: this.state,
      tail,
      bufferSize,
      extraction,
      stamps,
      dmaOffset,
    };
    i32.set(packetTypeTable(), (this.state + RxState.PacketTypes) >> 2);
    i32.set(flags, (this.state + RxState.Flags) >> 2);
    this.setWords({ [RxState.Empty]: queue.descriptors });
  }

  setClock(nanoseconds: number): void {
    f64[(this.state + RxState.Clock) >> 3] = nanoseconds;
  }

  fill(): void {
    const queue = this.open();
    if ((!(queue instanceof SplitRx) || queue.takeHeaderBuffers()) && queue.refill()) return;
    this.drain();
    throw this.shortOfMbufs();
  }

  drain(): void {
    this.open().drain();
    this.clearDescriptors();
    this.setWords({ [RxState.Next]: 0, [RxState.Empty]: this.queue.descriptors });
  }

  private open(): ScalarRx {
    return this.args.split ? new SplitRx(this.args) : new ScalarRx(this.args);
  }
}

export class TxRing extends TxDescriptorRing {
  readonly args: TxArgs;

  constructor(queue: QueueSetup, tail: number, dmaOffset = 0, otherPools: TxArgs["otherPools"] = []) {
    super(queue, queue.descriptors, queue.descriptors * TX_STRIDE, TxState.Batches + 4 * queue.descriptors);
    this.args = { ...this.commonArgs, state: this.state, tail, dmaOffset, otherPools };
  }

  inspect(): DescriptorRingState {
    const { next, used, size: count } = this.slots;
    const sent = new ScalarTx(this.args).finished();
    return { address: this.descriptors.address, count, stride: TX_STRIDE, next, used: Math.max(0, used - sent) };
  }
}
