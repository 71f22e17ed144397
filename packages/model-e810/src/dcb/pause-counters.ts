import { Register } from "@burstline/ice-registers";
import { PRIORITIES } from "./dcb.ts";

/** What can be paused has a number: the eight priorities, and then the whole link. */
export const LINK = PRIORITIES;

type OfPriority = (port: number, priority: number) => number;

const counters = (ofPriority: OfPriority, ofLink: (port: number) => number): readonly number[] => [
  ...Array.from({ length: PRIORITIES }, (_, priority) => ofPriority(0, priority)),
  ofLink(0),
];

export const XON_RECEIVED = counters(Register.GLPRT_PXONRXC, Register.GLPRT_LXONRXC);
export const XOFF_RECEIVED = counters(Register.GLPRT_PXOFFRXC, Register.GLPRT_LXOFFRXC);
export const XON_SENT = counters(Register.GLPRT_PXONTXC, Register.GLPRT_LXONTXC);
export const XOFF_SENT = counters(Register.GLPRT_PXOFFTXC, Register.GLPRT_LXOFFTXC);
