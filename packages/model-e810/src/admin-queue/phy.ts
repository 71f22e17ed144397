// The port's settings, and the state of its link.

import { Fec, Pause } from "@burstline/model-kit";
import { MAX_FRAME } from "../limits.ts";
import { ALL_TYPES, typesUpTo } from "../link/media.ts";
import { DEFAULT_PHY, PHY_ENABLE_LINK, type Port } from "../link/port.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const CAPABILITIES_SIZE = 560;
const CONFIGURATION_SIZE = 24;
const STATUS_SIZE = 32;
const Report = { WITHOUT_MEDIA: 0, WITH_MEDIA: 1, ACTIVE: 2, DEFAULT: 4 } as const;
/** These two bits mean other things in the capabilities than in a configuration. */
const NOT_KEPT = 0x30;

const TOPOLOGY_CONFLICT = 0x01;
const PHY_LOAD_FAILURE = 0x40;
const LinkInfo = { UP: 0x01 | 0x20 | 0x80, FAULT: 0x02, MEDIA: 0x40 } as const;
const Negotiation = { DONE: 0x01 | 0x02, FEC: 0x08, PAUSE_SHIFT: 5, QUALIFIED_MODULE: 0x80 } as const;
const TEMPERATURE_ALARM = 0x01;
const MAC_LOOPBACK = 0x04;
const FEC_IN_USE: Readonly<Record<number, number>> = { [Fec.NONE]: 0, [Fec.BASE_R]: 1, [Fec.RS]: 2 };
const SET_EVENTS = 0x2;
const RESTART_ENABLES_LINK = 0x4;

function demandPort(params: Buffer): void {
  demand(params[0] === 0, "EINVAL", "the function has only port 0");
}

export function linkStatus({ faults, medium, fec, pause, loopback, maxFrame }: Port): Buffer {
  const status = Buffer.alloc(STATUS_SIZE);
  if (faults.has("topology-conflict")) status[0] = TOPOLOGY_CONFLICT;
  if (faults.has("phy-firmware")) status[1] = PHY_LOAD_FAILURE;
  if (!faults.has("no-module")) status[2] = LinkInfo.MEDIA | (faults.has("module-silent") ? LinkInfo.FAULT : 0);
  if (!faults.has("no-module") && !faults.has("unqualified-module")) status[3] = Negotiation.QUALIFIED_MODULE;
  if (faults.hot) status[4] = TEMPERATURE_ALARM;
  if (loopback) status[5] = MAC_LOOPBACK;
  status.writeUInt16LE(maxFrame, 6);
  if (!medium) return status;
  status[2] |= LinkInfo.UP;
  status[3] |= Negotiation.DONE | (fec === Fec.NONE ? 0 : Negotiation.FEC) | (pause << Negotiation.PAUSE_SHIFT);
  status[8] = FEC_IN_USE[fec];
  status.writeUInt16LE(medium.speedBit, 10);
  status.writeBigUInt64LE(medium.type, 16);
  return status;
}

export const getCapabilities: Handler = ({ params }, { port }) => {
  demandPort(params);
  const mode = (params[2] >> 1) & 0x7;
  demand(Object.values<number>(Report).includes(mode), "EINVAL", `there is no report ${mode}`);
  const phy = mode === Report.ACTIVE ? port.phy : DEFAULT_PHY;
  const needsMedia = mode === Report.WITH_MEDIA || mode === Report.DEFAULT;
  const capabilities = Buffer.alloc(CAPABILITIES_SIZE);
  const types = mode === Report.DEFAULT ? typesUpTo(port.faults.get("link-override") ?? Infinity) : phy.types;
  capabilities.writeBigUInt64LE(needsMedia && port.faults.has("no-module") ? 0n : types, 0);
  capabilities[16] = phy.capabilities | (mode <= Report.WITH_MEDIA ? Pause.TX | Pause.RX : 0);
  capabilities[34] = phy.fecOptions;
  return capabilities;
};

export const configure: Handler = ({ params, buffer }, { port }) => {
  demandPort(params);
  const configuration = part(buffer, 0, CONFIGURATION_SIZE);
  const types = configuration.readBigUInt64LE(0) & ALL_TYPES;
  demand(types || !(configuration[16] & PHY_ENABLE_LINK), "EINVAL", "the PHY has no such type");
  port.configure({ types, capabilities: configuration[16] & ~NOT_KEPT, fecOptions: configuration[22] });
};

export const restart: Handler = ({ params }, { port }) => {
  demandPort(params);
  const link = params[2] & RESTART_ENABLES_LINK ? PHY_ENABLE_LINK : 0;
  port.configure({ ...port.phy, capabilities: (port.phy.capabilities & ~PHY_ENABLE_LINK) | link });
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
  device.function.linkEvents.mask = params.readUInt16LE(8);
};

export const setLoopback: Handler = ({ params }, { port }) => {
  port.setLoopback((params[0] & 1) !== 0);
};
