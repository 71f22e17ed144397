import { LogLevel, Opcode, Register } from "@burstline/ice-registers";
import { postEvent } from "../admin-events.ts";
import type { Device } from "../device.ts";
import { Cause } from "../interrupts.ts";
import type { FaultName } from "../link/faults.ts";
import { LinkEvent } from "../link/port.ts";
import { healthReport } from "./health.ts";
import { linkStatus } from "./phy.ts";

/** Tells the driver when the link has changed. After one event, it must ask for the next with Get Link Status. */
export function pollLink(device: Device): void {
  const { port } = device;
  port.poll();
  const { events } = port;
  if (events === 0) return;
  port.events = 0;
  if (events & LinkEvent.UP_DOWN) {
    if (port.linkUp) device.firmwareLog.note("link", LogLevel.NORMAL, `the link is up at ${port.speed} Mb/s`);
    else device.firmwareLog.note("link", LogLevel.WARNING, "the link is down");
  }
  const { linkEvents } = device.function;
  if (events & LinkEvent.UP_DOWN && device.bar.read(Register.PFINT_OICR_ENA) & Cause.LINK)
    device.interrupts.raise(Cause.LINK);
  if (!linkEvents.enabled || !(events & ~linkEvents.mask)) return;
  linkEvents.enabled = false;
  postEvent(device, Opcode.GET_LINK_STATUS, linkStatus(port));
}

/** With no value, it clears the fault. */
export function setFault(device: Device, name: FaultName, value: number | undefined): void {
  const { port, faults } = device;
  if (faults.get(name) === value) return;
  if (value === undefined) device.firmwareLog.note("health", LogLevel.NORMAL, `${name} has cleared`);
  else device.firmwareLog.note("health", LogLevel.ERROR, `a fault: ${name}`);
  const wasHot = faults.hot;
  if (value === undefined) faults.delete(name);
  else faults.set(name, value);
  if (/module|topology/.test(name))
    device.firmwareLog.note("link_topo", LogLevel.WARNING, `${name} has ${value === undefined ? "cleared" : "begun"}`);
  if (faults.hot !== wasHot) port.events |= LinkEvent.TEMPERATURE;
  if (name === "no-module") port.events |= LinkEvent.MEDIA;
  if (name === "unqualified-module") port.events |= LinkEvent.QUALIFICATION;
  port.restart();
  const report = healthReport(value === undefined ? [] : [name], device.function.healthSources);
  if (report.count > 0) postEvent(device, Opcode.GET_HEALTH_STATUS, report.entries, Uint8Array.of(report.count, 0));
}
