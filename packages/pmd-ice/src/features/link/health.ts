import { bool, tunable } from "@burstline/config";
import { Opcode } from "@burstline/ice-registers";
import { type FirmwareEvent, MAX_BUFFER } from "../../card/admin-queue.ts";
import { byteAt } from "../../card/fields.ts";
import { log } from "../../card/hardware.ts";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";
import { describeHealth } from "./health-messages.ts";

const Source = { OWN_FUNCTION: 1, GLOBAL: 4 } as const;
const ENTRY_SIZE = 12;

class Health implements Feature {
  private readonly host: FeatureHost;

  constructor(host: FeatureHost) {
    this.host = host;
  }

  /**
   * Older firmware has no health events, and refuses. See `ice_aq_set_health_status_config` and
   * `ice_aq_get_health_status`, for Linux.
   */
  async restore(): Promise<void> {
    const { admin } = this.host;
    const parameters = [byteAt(0, Source.OWN_FUNCTION | Source.GLOBAL)];
    if ((await admin.send("SET_HEALTH_STATUS_CONFIG", { parameters, tolerate: "any" })).result !== "OK") return;
    // What went wrong before the driver came has had its event already.
    const standing = await admin.send("GET_HEALTH_STATUS", { data: MAX_BUFFER, tolerate: "any" });
    if (standing.result === "OK") this.report(standing);
  }

  onEvent(event: FirmwareEvent): void {
    if (event.opcode === Opcode.GET_HEALTH_STATUS) this.report(event);
  }

  /** See `ice_process_health_status_event`, for Linux. */
  private report({ parameters, data }: Omit<FirmwareEvent, "opcode">): void {
    const end = Math.min(parameters.readUInt16LE(0) * ENTRY_SIZE, data.length);
    for (let at = 0; at + ENTRY_SIZE <= end; at += ENTRY_SIZE)
      log.warning(`${this.host.name}: ${describeHealth(data.readUInt16LE(at))}`);
  }
}

export const health = defineFeature({
  basic: true,
  driverTunables: {
    enable_health_events: tunable({
      type: bool(),
      default: true,
      help: "Log the faults that the firmware reports, each with its remedy",
    }),
  },
  create: (host, { enable_health_events }): Feature => (enable_health_events ? new Health(host) : {}),
});
