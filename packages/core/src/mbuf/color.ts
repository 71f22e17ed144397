import { SchedFlag } from "../layouts/mbuf.ts";
import { type Mbuf, rxFlags, setRxFlags } from "../layouts/mbuf-fields.ts";

/** What a meter makes of a packet, with the values of DPDK's `rte_color`. */
export const Color = { GREEN: 0, YELLOW: 1, RED: 2 } as const;
/** One of the three. */
export type Color = (typeof Color)[keyof typeof Color];

const SHIFT = SchedFlag.ColorShift;
const MASK = 3 << SHIFT;

/** Green, until a meter or a stage gives it another. */
export const color = (m: Mbuf): Color => ((rxFlags(m) & MASK) >> SHIFT) as Color;

export function setColor(m: Mbuf, value: Color): void {
  setRxFlags(m, (rxFlags(m) & ~MASK) | ((value << SHIFT) & MASK));
}
