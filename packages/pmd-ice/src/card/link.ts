import type { Link } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import type { AdminQueue } from "./admin-queue.ts";
import { byteAt, halfAt } from "./fields.ts";
import { speedsIn } from "./phy.ts";

const ENABLE_EVENTS = 3;
const Event = { UP_DOWN: 1 << 1, MEDIA: 1 << 2, TEMPERATURE: 1 << 4, ALL: 0x3fe } as const;
/** The timers of link-level pause come after those of the eight priorities. */
const LINK_PAUSE = 8;
const DEFAULT_PAUSE = { quanta: 0xffff, refresh: 0x7fff } as const;

export interface LinkStatus extends Link {
  readonly fec: "none" | "fc" | "rs";
  readonly hasMedia: boolean;
  readonly hot: boolean;
  /** Why it is down, if the cause is on this side. */
  readonly downReason: string | undefined;
}

function downReasonIn([topology, configuration, link, negotiation]: Buffer): string | undefined {
  if (!(link & 0x40)) return "there is no module or cable";
  if (topology & 0x07) return "the port's topology and its module are in conflict";
  if (topology & 0x80) return "the port does not support this kind of module";
  if (configuration & 0x40) return "the PHY's firmware has not loaded";
  if (configuration & 0xa0) return "the module needs more power than the port can give";
  if (!(negotiation & 0x80)) return "the module is not a qualified one";
  return link & 0x02 ? "the PHY reports a fault" : undefined;
}

/** Also asks for an event at the next change. See `ice_aq_get_link_info`. */
export async function readLinkStatus(admin: AdminQueue, port: number): Promise<LinkStatus> {
  const parameters = [byteAt(0, port), halfAt(2, ENABLE_EVENTS)];
  const { data } = await admin.send("GET_LINK_STATUS", { parameters, data: admin.hardware.family.linkStatusSize });
  const up = (data[2] & 1) !== 0;
  const fec = up ? data[8] : 0;
  return {
    up,
    speed: up ? (speedsIn(data.readUInt16LE(10)).at(-1) ?? 0) : 0,
    fullDuplex: true,
    autonegotiated: (data[3] & 1) !== 0,
    fec: fec & 0x6 ? "rs" : fec & 0x1 ? "fc" : "none",
    hasMedia: (data[2] & 0x40) !== 0,
    hot: (data[4] & 1) !== 0,
    downReason: up ? undefined : downReasonIn(data),
  };
}

export async function readLink(admin: AdminQueue, port: number): Promise<Link> {
  const { up, speed, fullDuplex, autonegotiated } = await readLinkStatus(admin, port);
  return { up, speed, fullDuplex, autonegotiated };
}

/** See `ice_aq_set_event_mask`. */
export async function selectLinkEvents(admin: AdminQueue, port: number): Promise<void> {
  const unwanted = Event.ALL & ~(Event.UP_DOWN | Event.MEDIA | Event.TEMPERATURE);
  await admin.send("SET_EVENT_MASK", { parameters: [byteAt(0, port), halfAt(8, unwanted)] });
}

/**
 * The same command sets the pause timers, so it has to repeat them. See `ice_aq_set_mac_cfg` and
 * `ice_fill_tx_timer_and_fc_thresh`.
 */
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
