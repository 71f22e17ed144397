import type { Link, PortSettings } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import type { AdminQueue } from "./admin-queue.ts";
import { byteAt, halfAt } from "./structure.ts";

/** In Mbit/s, for each bit of the link's speed. */
const SPEEDS = [10, 100, 1000, 2500, 5000, 10_000, 20_000, 25_000, 40_000, 50_000, 100_000, 200_000];
const ENABLE_EVENTS = 3;
const UP_DOWN_EVENT = 1 << 1;
const ALL_EVENTS = 0x3fe;
const REPORT_ACTIVE_CFG = 1 << 2;
const PHY_CAPS_SIZE = 560;
const Phy = {
  CAPS: 16,
  TX_PAUSE: 1 << 0,
  RX_PAUSE: 1 << 1,
  LINK: 1 << 3,
  AUTO_LINK_UPDT: 1 << 5,
  VALID: 0xef,
} as const;
const PAUSE = { none: 0, tx: Phy.TX_PAUSE, rx: Phy.RX_PAUSE, full: Phy.TX_PAUSE | Phy.RX_PAUSE } as const;
/** The timers of link-level pause come after those of the eight priorities. */
const LINK_PAUSE = 8;
const DEFAULT_PAUSE = { quanta: 0xffff, refresh: 0x7fff } as const;

/** Also asks for an event at the next change. */
export async function readLink(admin: AdminQueue, port: number): Promise<Link> {
  const parameters = [byteAt(0, port), halfAt(2, ENABLE_EVENTS)];
  const { data } = await admin.send("GET_LINK_STATUS", { parameters, data: admin.hardware.family.linkStatusSize });
  const up = (data[2] & 1) !== 0;
  const speed = SPEEDS.findLast((_, bit) => data.readUInt16LE(10) & (1 << bit));
  return { up, speed: up ? (speed ?? 0) : 0, fullDuplex: true, autonegotiated: (data[3] & 1) !== 0 };
}

export async function selectLinkEvents(admin: AdminQueue, port: number): Promise<void> {
  await admin.send("SET_EVENT_MASK", { parameters: [byteAt(0, port), halfAt(8, ALL_EVENTS & ~UP_DOWN_EVENT)] });
}

/** Leaves a PHY alone that is set up so already, since any change drops the link for a moment. */
export async function configurePhy(
  admin: AdminQueue,
  port: number,
  { linkEnabled, flowControl }: PortSettings,
): Promise<void> {
  const { data } = await admin.send("GET_PHY_CAPS", {
    parameters: [halfAt(2, REPORT_ACTIVE_CFG)],
    data: PHY_CAPS_SIZE,
  });
  const caps = (data[Phy.CAPS] & ~(PAUSE.full | Phy.LINK)) | PAUSE[flowControl] | (linkEnabled ? Phy.LINK : 0);
  if (caps === data[Phy.CAPS]) return;
  // The PHY types, power and EEE settings, then the FEC options and module enforcement.
  const config = Buffer.concat([data.subarray(0, 22), data.subarray(34, 36)]);
  config[Phy.CAPS] = (caps | Phy.AUTO_LINK_UPDT) & Phy.VALID;
  await admin.send("SET_PHY_CFG", { parameters: [byteAt(0, port)], data: config, tolerate: ["EMODE"] });
}

/** The same command sets the pause timers, so it has to repeat them. */
export async function setMaxFrame(admin: AdminQueue, size: number): Promise<void> {
  const { hardware } = admin;
  const { quanta, refresh } = hardware.family.hsecMac
    ? {
        quanta: hardware.read(Register.PRTMAC_HSEC_CTL_TX_PAUSE_QUANTA(LINK_PAUSE)),
        refresh: hardware.read(Register.PRTMAC_HSEC_CTL_TX_PAUSE_REFRESH_TIMER(LINK_PAUSE)),
      }
    : DEFAULT_PAUSE;
  await admin.send("SET_MAC_CFG", { parameters: [halfAt(0, size), halfAt(4, quanta), halfAt(6, refresh)] });
}
