import { Register } from "@burstline/ice-registers";
import type { Hardware } from "./hardware.ts";

/** The PTP hardware clock, in nanoseconds. If its low word wraps meanwhile, it is read again. See `ice_ptp_read_src_clk_reg`. */
export function readClock(hardware: Hardware): number {
  const word = (register: (timer: number) => number): number => hardware.read(register(0)) >>> 0;
  for (;;) {
    const [low, high] = [word(Register.GLTSYN_TIME_L), word(Register.GLTSYN_TIME_H)];
    if (word(Register.GLTSYN_TIME_L) >= low) return high * 2 ** 32 + low;
  }
}
