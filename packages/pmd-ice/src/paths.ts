// Which of the two paths a queue takes.
import { Mempool, usesSimd } from "@burstline/core";
import { type PortSettings, type PortSetup, type QueueSetup, RxOffload, TxOffload } from "@burstline/ethdev";
import { dataPoolOf } from "./queues/header-split.ts";
import { bufferSizeOf } from "./queues/rings.ts";
import { maxFrameFor } from "./ring-set.ts";

export const VECTOR = "Vector SIMD128";

/** `readsMore` is for marks and extracted words. */
export function rxPath(queue: QueueSetup, { mtu, vlanOffloads }: PortSettings, readsMore: boolean): string {
  if (maxFrameFor(mtu) > bufferSizeOf(Mempool.at(dataPoolOf(queue)))) return "Scalar Scattered";
  const needsScalar =
    readsMore ||
    queue.segments ||
    vlanOffloads & RxOffload.QINQ_STRIP ||
    queue.offloads & (RxOffload.TIMESTAMP | RxOffload.KEEP_CRC);
  return usesSimd() && !needsScalar ? VECTOR : "Scalar";
}

export function txPath({ txOffloads }: PortSetup): string {
  return usesSimd() && !(txOffloads & ~TxOffload.MBUF_FAST_FREE) ? VECTOR : "Scalar";
}
