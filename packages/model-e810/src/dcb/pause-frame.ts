// MAC control frames: the link's pause (IEEE 802.3 Annex 31B) and that of single priorities (802.1Qbb).
import { Register } from "@burstline/ice-registers";
import { PRIORITIES } from "./dcb.ts";

export const MAC_CONTROL = 0x8808;
export const PAUSE_ADDRESS = Uint8Array.of(0x01, 0x80, 0xc2, 0x00, 0x00, 0x01);
export const ControlOpcode = { PAUSE: 0x0001, PRIORITY_PAUSE: 0x0101 } as const;
export const At = { SOURCE: 6, TYPE: 12, OPCODE: 14, TIME: 16, PRIORITIES: 17, TIMES: 18 } as const;

/** What can be paused has a number: the eight priorities, and then the whole link. */
export const LINK = PRIORITIES;
export const QUANTUM_BITS = 512;

/**
 * A MAC repeats its XOFF on time, but a card's thread may not run for many times the longest pause. So a modelled card
 * puts this mark on the mbuf, not in the frame, and one at the far end of a direct cable takes the repeats as read.
 */
export const REPEATED_UNTIL_XON = 0x8808_0001 | 0;

type OfPriority = (port: number, priority: number) => number;

const counters = (ofPriority: OfPriority, ofLink: (port: number) => number): readonly number[] => [
  ...Array.from({ length: PRIORITIES }, (_, priority) => ofPriority(0, priority)),
  ofLink(0),
];

export const XON_RECEIVED = counters(Register.GLPRT_PXONRXC, Register.GLPRT_LXONRXC);
export const XOFF_RECEIVED = counters(Register.GLPRT_PXOFFRXC, Register.GLPRT_LXOFFRXC);
export const XON_SENT = counters(Register.GLPRT_PXONTXC, Register.GLPRT_LXONTXC);
export const XOFF_SENT = counters(Register.GLPRT_PXOFFTXC, Register.GLPRT_LXOFFTXC);
