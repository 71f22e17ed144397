import { arena } from "@burstline/core";
import { INIT_EVQ } from "@burstline/ef10-registers";
import { mmio } from "@burstline/pci";
import type { SfcArgs } from "../arguments.ts";
import { pagesOf } from "../dma-buffer.ts";
import type { Card } from "./card.ts";

const START_MS = 2000;
export const NO_EVENT = -1;

type Profile = SfcArgs["perf_profile"];

const TYPES: Record<Profile, number> = {
  auto: INIT_EVQ.values.FLAG_TYPE_AUTO,
  throughput: INIT_EVQ.values.FLAG_TYPE_THROUGHPUT,
  "low-latency": INIT_EVQ.values.FLAG_TYPE_LOW_LATENCY,
};

/**
 * Gives the card an empty event queue, and waits for the event with which it starts one. That event stays in the first
 * entry, for the caller to pass over. See `efx_mcdi_init_evq` and `sfc_ev_qstart`.
 */
export async function startEventQueue(
  { mcdi, info }: Card,
  instance: number,
  { address, entries }: { readonly address: number; readonly entries: number },
  profile: Profile,
): Promise<void> {
  // Older firmware does not choose for itself. It merges events unless it cuts through, and the kind of it that has no
  // switch is the one that is made for low latency.
  const cutThrough = profile === "auto" ? !info.has("EVB") : profile === "low-latency";
  const tuning = info.has("INIT_EVQ_V2")
    ? { FLAG_TYPE: TYPES[profile] }
    : { FLAG_RX_MERGE: true, FLAG_TX_MERGE: true, FLAG_CUT_THRU: cutThrough };
  arena.i32.fill(NO_EVENT, address >> 2, (address >> 2) + 2 * entries);
  await mcdi.call(INIT_EVQ, {
    ...tuning,
    SIZE: entries,
    INSTANCE: instance,
    // The firmware demands that of the first. No queue is ever armed, so none interrupts.
    FLAG_INTERRUPTING: instance === 0,
    DMA_ADDR: pagesOf(mcdi.registers.pci, address, entries),
  });
  await mcdi.waitFor(`event queue ${instance} to start`, START_MS, () => mmio.read(address + 4) !== NO_EVENT);
}
