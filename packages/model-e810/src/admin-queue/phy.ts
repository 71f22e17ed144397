// The port's settings. It is a 100 Gb/s link over a copper cable, and knows no other speed.
import { MAX_FRAME } from "../limits.ts";
import { PHY_ENABLE_LINK, PHY_TYPE_100GBASE_CR4, type Port } from "../port.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const CAPABILITIES_SIZE = 560;
const CONFIGURATION_SIZE = 24;
const STATUS_SIZE = 32;
const REPORT_ACTIVE = 2;
const PAUSE_BOTH_WAYS = 0x3;
/** These two bits mean other things in the capabilities than in a configuration. */
const NOT_KEPT = 0x30;

const LinkInfo = { UP: 0x01 | 0x20 | 0x80, MEDIA: 0x40 } as const;
const NEGOTIATED = 0x01;
const QUALIFIED_MODULE = 0x80;
const MAC_LOOPBACK = 0x04;
const SPEED_100G = 1 << 10;
const SET_EVENTS = 0x2;
const EVENT_UP_DOWN = 0x2;
const RESTART_ENABLES_LINK = 0x4;

function demandPort(params: Buffer): void {
  demand(params[0] === 0, "EINVAL", "the function has only port 0");
}

export function linkStatus(port: Port): Buffer {
  const status = Buffer.alloc(STATUS_SIZE);
  status[2] = LinkInfo.MEDIA | (port.linkUp ? LinkInfo.UP : 0);
  status[3] = QUALIFIED_MODULE | (port.linkUp ? NEGOTIATED : 0);
  status[5] = port.loopback ? MAC_LOOPBACK : 0;
  status.writeUInt16LE(port.maxFrame, 6);
  if (port.linkUp) {
    status.writeUInt16LE(SPEED_100G, 10);
    status.writeBigUInt64LE(PHY_TYPE_100GBASE_CR4, 16);
  }
  return status;
}

export const getCapabilities: Handler = ({ params }, { port }) => {
  demandPort(params);
  const active = ((params[2] >> 1) & 0x7) === REPORT_ACTIVE;
  const capabilities = Buffer.alloc(CAPABILITIES_SIZE);
  capabilities.writeBigUInt64LE(PHY_TYPE_100GBASE_CR4, 0);
  capabilities[16] = active ? port.phyCapabilities : PHY_ENABLE_LINK | PAUSE_BOTH_WAYS;
  capabilities[34] = active ? port.fecOptions : 0;
  return capabilities;
};

export const configure: Handler = ({ params, buffer }, { port }) => {
  demandPort(params);
  const configuration = part(buffer, 0, CONFIGURATION_SIZE);
  const enabled = configuration[16] & PHY_ENABLE_LINK;
  demand(!enabled || configuration.readBigUInt64LE(0) & PHY_TYPE_100GBASE_CR4, "EINVAL", "the PHY has no such type");
  port.phyCapabilities = configuration[16] & ~NOT_KEPT;
  port.fecOptions = configuration[22];
};

export const restart: Handler = ({ params }, { port }) => {
  demandPort(params);
  port.phyCapabilities &= ~PHY_ENABLE_LINK;
  if (params[2] & RESTART_ENABLES_LINK) port.phyCapabilities |= PHY_ENABLE_LINK;
};

export const configureMac: Handler = ({ params }, { port }) => {
  const maxFrame = params.readUInt16LE(0);
  demand(maxFrame > 0 && maxFrame <= MAX_FRAME, "EINVAL", `a frame has at most ${MAX_FRAME} bytes`);
  port.maxFrame = maxFrame;
};

export const getLinkStatus: Handler = ({ params }, { port, function: { linkEvents } }) => {
  demandPort(params);
  if (params[2] & SET_EVENTS) linkEvents.enabled = (params[2] & 1) !== 0;
  params.writeUInt16LE(Number(linkEvents.enabled), 2);
  return linkStatus(port);
};

export const setEventMask: Handler = ({ params }, device) => {
  demandPort(params);
  device.function.linkEvents.masked = (params[8] & EVENT_UP_DOWN) !== 0;
};

export const setLoopback: Handler = ({ params }, { port }) => {
  port.loopback = (params[0] & 1) !== 0;
};
