// Which of the two paths a queue takes.
import { usesSimd } from "@burstline/core";
import { type PortSettings, type PortSetup, RxOffload, TxOffload } from "@burstline/ethdev";
import { maxFrameFor } from "./queue-set.ts";
import { bufferSizeOf } from "./queues/rings.ts";

export const VECTOR = "Vector SIMD128";

export function rxPath({ pool }: PortSetup, { mtu, vlanOffloads }: PortSettings, extracts: boolean): string {
  if (maxFrameFor(mtu) > bufferSizeOf(pool)) return "Scalar Scattered";
  return usesSimd() && !extracts && !(vlanOffloads & RxOffload.QINQ_STRIP) ? VECTOR : "Scalar";
}

export function txPath({ txOffloads }: PortSetup): string {
  return usesSimd() && !(txOffloads & ~TxOffload.MBUF_FAST_FREE) ? VECTOR : "Scalar";
}
