// The card hands descriptors back a cache line at a time, or when their queue's interrupt is due. So that a lone packet
// does not wait for others, every queue is tied to a vector that keeps time but interrupts nobody.
import { Field, Register } from "@burstline/ice-registers";
import type { Hardware } from "./hardware.ts";

/** Vector 0 is for the causes that are not queues. */
const QUEUE_VECTOR = 1;
/** In units of 2 µs. */
const Interval = { USUAL: 2, SHORT: 1 } as const;
/** A transmit queue's register has the same fields. Its timer is the vector's first. */
const BOUND = Field.QINT_RQCTL_CAUSE_ENA_M | QUEUE_VECTOR;

/** With every bit of ITR_INDX set, the write leaves the intervals alone. See `ice_vsi_enable_queues_intr`. */
export function startWriteBackTimer(hardware: Hardware): void {
  hardware.write(Register.GLINT_ITR(0, QUEUE_VECTOR), hardware.lowLatency ? Interval.SHORT : Interval.USUAL);
  hardware.write(
    Register.GLINT_DYN_CTL(QUEUE_VECTOR),
    Field.GLINT_DYN_CTL_WB_ON_ITR_M | Field.GLINT_DYN_CTL_ITR_INDX_M,
  );
}

/** See `__vsi_queues_bind_intr` and `ice_vsi_disable_queues_intr`. */
export function bindRxQueue(hardware: Hardware, id: number, bound: boolean): void {
  hardware.write(Register.QRX_ITR(id), hardware.lowLatency ? Field.QRX_ITR_NO_EXPR_M : 0);
  hardware.write(Register.QINT_RQCTL(id), bound ? BOUND : 0);
}

export function bindTxQueue(hardware: Hardware, id: number, bound: boolean): void {
  hardware.write(Register.QINT_TQCTL(id), bound ? BOUND : 0);
}
