// A descriptor has the low 32 bits of the time in nanoseconds. The rest comes from a recent reading of the card's clock.
import { arena, type Mbuf, mbuf, RxFlag, registerDynamicField, registerDynamicFlag } from "@burstline/core";
import { RxDescriptor } from "./layout.ts";

const { u8, i32, f64 } = arena;

const VALID = 1;
const WORD = 2 ** 32;
/** The greatest factor that a word's range and a second have in common. In such steps, a double holds any time exactly. */
const STEP = 512;
const STEPS_PER_SECOND = 1e9 / STEP;

/** DPDK's field, which has 64 bits of nanoseconds, and its flag. */
export interface StampField {
  readonly field: number;
  readonly flag: number;
}

export const registerStampField = (): StampField => ({
  field: registerDynamicField("rte_dynfield_timestamp", 8),
  flag: registerDynamicFlag("rte_dynflag_rx_timestamp"),
});

/** `clock` is the address of the reading, which must be within two seconds of the stamp. See `ice_tstamp_convert_32b_64b`. */
export function readStamp(m: Mbuf, descriptor: number, clock: number, { field, flag }: StampField): void {
  if (!(u8[descriptor + RxDescriptor.StampLow] & VALID)) return;
  const low = i32[(descriptor + RxDescriptor.Aux0) >> 2] >>> 0;
  const high = Math.max(0, Math.round((f64[clock >> 3] - low) / WORD));
  i32[(m + field) >> 2] = low;
  i32[((m + field) >> 2) + 1] = high;
  const steps = high * (WORD / STEP) + Math.floor(low / STEP);
  const seconds = Math.floor(steps / STEPS_PER_SECOND);
  mbuf.setTimestamp(m, seconds | 0, ((steps - seconds * STEPS_PER_SECOND) * STEP + (low % STEP)) | 0);
  mbuf.setRxFlags(m, mbuf.rxFlags(m) | RxFlag.TIMESTAMP | flag);
}
