import { Opcode, Register } from "@burstline/ice-registers";
import type { Device } from "../device.ts";
import { Cause } from "../interrupts.ts";
import { linkStatus } from "./phy.ts";
import { postEvent } from "./queues.ts";

/** Tells the driver when the link has changed. After one event, it must ask for the next with Get Link Status. */
export function pollLink(device: Device): void {
  const { linkEvents } = device.function;
  const up = device.port.linkUp;
  if (up === linkEvents.reportedUp) return;
  linkEvents.reportedUp = up;
  if (device.bar.read(Register.PFINT_OICR_ENA) & Cause.LINK) device.interrupts.raise(Cause.LINK);
  if (!linkEvents.enabled || linkEvents.masked) return;
  linkEvents.enabled = false;
  postEvent(device, Opcode.GET_LINK_STATUS, linkStatus(device.port));
}
