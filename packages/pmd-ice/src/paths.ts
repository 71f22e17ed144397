// Which of the two paths a queue takes.
import { usesSimd } from "@burstline/core";
import { type PortSettings, type PortSetup, RxOffload, TxOffload } from "@burstline/ethdev";
import { bufferSizeOf } from "./queues/rings.ts";
import { maxFrameFor } from "./ring-set.ts";

export const VECTOR = "Vector SIMD128";

/** `readsMore` is for marks and extracted words. */
export function rxPath(
  { pool, rxOffloads }: PortSetup,
  { mtu, vlanOffloads }: PortSettings,
  readsMore: boolean,
): string {
  if (maxFrameFor(mtu) > bufferSizeOf(pool)) return "Scalar Scattered";
  const needsScalar = readsMore || vlanOffloads & RxOffload.QINQ_STRIP || rxOffloads & RxOffload.TIMESTAMP;
  return usesSimd() && !needsScalar ? VECTOR : "Scalar";
}

export function txPath({ txOffloads }: PortSetup): string {
  return usesSimd() && !(txOffloads & ~TxOffload.MBUF_FAST_FREE) ? VECTOR : "Scalar";
}
