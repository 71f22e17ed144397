// Counters are running totals, which no reset clears. Lengths come without the CRC, and most counters add it.

import { Register } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { CRC_LENGTH, sizeClassOf } from "@burstline/model-kit";

const ofPort = (names: readonly string[]): number[] =>
  names.map((name) => Register[`GLPRT_${name}L` as "GLPRT_GORCL"](0));

const SIZES = [64, 127, 255, 511, 1023, 1522, 9522];
const PORT_RX = { casts: ofPort(["UPRC", "MPRC", "BPRC"]), sizes: ofPort(SIZES.map((size) => `PRC${size}`)) };
const PORT_TX = { casts: ofPort(["UPTC", "MPTC", "BPTC"]), sizes: ofPort(SIZES.map((size) => `PTC${size}`)) };
const VSI_RX = [Register.GLV_UPRCL, Register.GLV_MPRCL, Register.GLV_BPRCL];
const VSI_TX = [Register.GLV_UPTCL, Register.GLV_MPTCL, Register.GLV_BPTCL];

function countAtPort(bar: Bar, counters: typeof PORT_RX, octets: number, cast: number, length: number): void {
  bar.count40(octets, length + CRC_LENGTH);
  bar.count40(counters.casts[cast], 1);
  bar.count40(counters.sizes[sizeClassOf(length, SIZES)], 1);
}

export function countPortRx(bar: Bar, cast: number, length: number): void {
  countAtPort(bar, PORT_RX, Register.GLPRT_GORCL(0), cast, length);
}

export function countPortTx(bar: Bar, cast: number, length: number): void {
  countAtPort(bar, PORT_TX, Register.GLPRT_GOTCL(0), cast, length);
}

export function countVsiRx(bar: Bar, vsi: number, cast: number, length: number): void {
  bar.count40(Register.GLV_GORCL(vsi), length + CRC_LENGTH);
  bar.count40(VSI_RX[cast](vsi), 1);
}

/** A frame that a rule drops is both received and discarded: `ice_stats_get` takes the one from the other. */
export function countVsiDrop(bar: Bar, vsi: number, { cast, length }: { cast: number; length: number }): void {
  countVsiRx(bar, vsi, cast, length);
  bar.count32(Register.GLV_RDPC(vsi), 1);
}

export function countVsiTx(bar: Bar, vsi: number, cast: number, length: number): void {
  bar.count40(Register.GLV_GOTCL(vsi), length);
  bar.count40(VSI_TX[cast](vsi), 1);
}
