// The card holds a few finished descriptors back until their queue's vector fires, unless it is told not to wait.
import { VfField, VfRegister } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { halfAt } from "../card/fields.ts";
import type { Mailbox } from "./mailbox.ts";

/** Vector 0 is the mailbox's. */
const QUEUE_VECTOR = 1;
/** In units of 2 µs. */
const WRITE_BACK_INTERVAL = 2;

/** Ties all queues to one vector. See `iavf_config_rx_queues_irqs` and `iavf_config_irq_map`. */
export async function writeBackWithoutInterrupts(mailbox: Mailbox, vsi: number, queues: number): Promise<void> {
  const all = 2 ** queues - 1;
  const map = packFields(26, halfAt(0, 1), halfAt(2, vsi), halfAt(4, QUEUE_VECTOR), halfAt(6, all), halfAt(8, all));
  await mailbox.send("CONFIG_IRQ_MAP", map);
  keepWritingBack(mailbox);
}

/** Linux's PF overwrites this whenever it configures or stops a transmit queue. See `ice_vsi_stop_tx_ring`. */
export function keepWritingBack({ hardware }: Mailbox): void {
  hardware.write(
    VfRegister.VFINT_DYN_CTLN1(QUEUE_VECTOR - 1),
    VfField.VFINT_DYN_CTLN1_WB_ON_ITR_M | (WRITE_BACK_INTERVAL << VfField.VFINT_DYN_CTLN1_INTERVAL_S),
  );
}
