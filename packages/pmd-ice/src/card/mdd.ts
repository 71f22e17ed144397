import { Field, Register } from "@burstline/ice-registers";
import { ALL_ONES, type Hardware, log } from "./hardware.ts";

const QUIET_MS = 5000;
const TYPE_SHIFT = Field.GL_MDET_RX_MAL_TYPE_S;

const DETECTORS = [
  { name: "TCLAN on TX", event: Register.GL_MDET_TX_TCLAN, own: Register.PF_MDET_TX_TCLAN, pfAt: 23, queueAt: 0 },
  { name: "PQM on TX", event: Register.GL_MDET_TX_PQM, own: Register.PF_MDET_TX_PQM, pfAt: 0, queueAt: 12 },
  { name: "the receive path on RX", event: Register.GL_MDET_RX, own: Register.PF_MDET_RX, pfAt: 23, queueAt: 0 },
] as const;

/** Malicious Driver Detection: the card's reports of packets and descriptors that it has refused. */
export class MddWatch {
  count = 0;
  private readonly hardware: Hardware;
  private logged = 0;
  private quietUntil = 0;

  constructor(hardware: Hardware) {
    this.hardware = hardware;
  }

  /** See `ice_handle_mdd_event`, for Linux. */
  poll(pf: number): void {
    const { hardware } = this;
    for (const { name, event, own, pfAt, queueAt } of DETECTORS) {
      const report = hardware.read(event);
      if (report === ALL_ONES || !(report & Field.GL_MDET_RX_VALID_M) || ((report >> pfAt) & 7) !== pf) continue;
      hardware.write(event, ALL_ONES);
      hardware.write(own, 0xffff);
      this.note(`event ${(report >> TYPE_SHIFT) & 0x1f} by ${name} queue ${(report >> queueAt) & 0x3fff} PF# ${pf}`);
    }
  }

  private note(what: string): void {
    this.count++;
    if (performance.now() < this.quietUntil) return;
    const unlogged = this.count - this.logged - 1;
    const more = unlogged > 0 ? `, and ${unlogged} more since the last message` : "";
    log.warning(`${this.hardware.pci.address}: Malicious Driver Detection (MDD) ${what}${more}`);
    this.logged = this.count;
    this.quietUntil = performance.now() + QUIET_MS;
  }
}
