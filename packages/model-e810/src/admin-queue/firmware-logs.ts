import { LOG_MODULES, LogLevel, Opcode } from "@burstline/ice-registers";
import { postEvent } from "../admin-events.ts";
import type { Device } from "../device.ts";
import { Output } from "../diagnostics/firmware-log.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const Flag = { REGISTER: 1 << 0, REGISTERED: 1 << 2, VALID: 1 << 3 } as const;
const At = { RESOLUTION: 4, COUNT: 6 } as const;
const MODULE_SIZE = 4;
const MAX_RESOLUTION = 128;

export const configure: Handler = ({ params, buffer }, { firmwareLog }) => {
  const resolution = params.readUInt16LE(At.RESOLUTION);
  const entries = part(buffer, 0, MODULE_SIZE * params.readUInt16LE(At.COUNT));
  const levels = firmwareLog.levels.slice();
  demand(params[0] & Flag.VALID, "EINVAL", "it is not marked valid");
  demand(resolution >= 1 && resolution <= MAX_RESOLUTION, "EINVAL", `the resolution is from 1 to ${MAX_RESOLUTION}`);
  for (let at = 0; at < entries.length; at += MODULE_SIZE) {
    const [module, level] = [entries.readUInt16LE(at), entries[at + 2]];
    demand(module < levels.length && level <= LogLevel.VERBOSE, "EINVAL", "there is no such module or level");
    levels[module] = level;
  }
  firmwareLog.levels.set(levels);
  firmwareLog.resolution = resolution;
  firmwareLog.outputs = params[0] & (Output.UART | Output.ADMIN_QUEUE);
};

export const register: Handler = ({ params }, device) => {
  const wanted = (params[0] & Flag.REGISTER) !== 0;
  device.function.logEvents = wanted;
  device.firmwareLog.setListener(wanted);
  device.firmwareLog.note("pfreg", LogLevel.NORMAL, "PF 0 has registered for logs");
};

export const query: Handler = ({ params }, device) => {
  const { firmwareLog, function: state } = device;
  postLogs(device);
  params[0] = firmwareLog.outputs | (state.logEvents ? Flag.REGISTERED : 0);
  params.writeUInt16LE(firmwareLog.resolution, At.RESOLUTION);
  params.writeUInt16LE(LOG_MODULES.length, At.COUNT);
  return Uint8Array.from([...firmwareLog.levels].flatMap((level, module) => [module, 0, level, 0]));
};

/** Logs leave half of the ring free, so that they never cost the driver a link event. */
export function postLogs(device: Device): void {
  const { firmwareLog, adminQueue } = device;
  while (firmwareLog.hasEntries && device.function.logEvents && adminQueue.hasSpareRoom)
    postEvent(device, Opcode.FW_LOGS_EVENT, firmwareLog.takeEvent());
}
