import { SchedFlag } from "../layouts/mbuf.ts";
import { type Mbuf, mark, rxFlags, setMark, setRxFlags } from "../layouts/mbuf-fields.ts";
import { RxFlag } from "./flags.ts";

/** The leaf of a port's traffic manager that the packet names, or -1. */
export const schedLeaf = (m: Mbuf): number => (rxFlags(m) & SchedFlag.NamesLeaf ? mark(m) : -1);

/** Names the leaf in which the packet is to wait. As in DPDK, that takes the place of a flow rule's mark. */
export function setSchedLeaf(m: Mbuf, id: number): void {
  setMark(m, id);
  setRxFlags(m, (rxFlags(m) & ~RxFlag.FDIR_ID) | SchedFlag.NamesLeaf);
}
