import { BurstlineError } from "@burstline/config";
import { GET_LINK, GET_LOOPBACK_MODES, GET_PHY_CFG, SET_LINK } from "@burstline/ef10-registers";
import type { FecCapability, FecMode, Link, PortSettings } from "@burstline/ethdev";
import type { Card } from "../card/card.ts";
import { tolerating } from "../mcdi/command-error.ts";
import { readField } from "../mcdi/message.ts";

const { values: Phy } = GET_PHY_CFG;

/** Fastest first, with each one's bit among the abilities and its list of loopback modes. */
const SPEEDS = [
  { speed: 100_000, bit: Phy.PHY_CAP_100000FDX_LBN, loopbacks: "100G" },
  { speed: 50_000, bit: Phy.PHY_CAP_50000FDX_LBN, loopbacks: "50G" },
  { speed: 40_000, bit: Phy.PHY_CAP_40000FDX_LBN, loopbacks: "40G" },
  { speed: 25_000, bit: Phy.PHY_CAP_25000FDX_LBN, loopbacks: "25G" },
  { speed: 10_000, bit: Phy.PHY_CAP_10000FDX_LBN, loopbacks: "10G" },
  { speed: 1000, bit: Phy.PHY_CAP_1000FDX_LBN, loopbacks: "1G" },
] as const;

type Speed = (typeof SPEEDS)[number];

const maskOf = (...bits: number[]): number => bits.reduce((mask, bit) => mask | (1 << bit), 0);

/** IEEE 802.3's two bits. No end can ask only to obey, so "rx" offers to send too. */
const PAUSE_ABILITIES: Record<PortSettings["flowControl"], number> = {
  none: 0,
  rx: maskOf(Phy.PHY_CAP_PAUSE_LBN, Phy.PHY_CAP_ASYM_LBN),
  tx: maskOf(Phy.PHY_CAP_ASYM_LBN),
  full: maskOf(Phy.PHY_CAP_PAUSE_LBN),
};

const BASER = maskOf(Phy.PHY_CAP_BASER_FEC_LBN, Phy.PHY_CAP_25G_BASER_FEC_LBN);
const RS = maskOf(Phy.PHY_CAP_RS_FEC_LBN);
const FEC_OFFERS: Record<FecMode, number> = { off: 0, auto: BASER | RS, baser: BASER, rs: RS };
const FEC_TYPES: Readonly<Record<number, FecMode>> = {
  [GET_LINK.values.FEC_BASER]: "baser",
  [GET_LINK.values.FEC_RS]: "rs",
};

/** Auto offers every code, and demands none. The bit that demands one follows the bit that offers it. */
function fecAbilities({ info }: Card, mode: FecMode): number {
  const offered = FEC_OFFERS[mode] & info.phyAbilities;
  return mode === "auto" ? offered : offered | (offered << 1);
}

/** BASE-R has an ability of its own at 25 Gbit/s, and does not reach 100. See `sfc_fec_get_capability`. */
export function fecCapabilities(card: Card): FecCapability[] {
  const has = (bit: number): boolean => (card.info.phyAbilities & (1 << bit)) !== 0;
  return speedsToOffer(card, [])
    .reverse()
    .map(({ speed }) => {
      const baser = speed === 25_000 ? Phy.PHY_CAP_25G_BASER_FEC_LBN : Phy.PHY_CAP_BASER_FEC_LBN;
      const codes: FecMode[] = [];
      if (speed >= 10_000 && speed <= 50_000 && has(baser)) codes.push("baser");
      if (speed >= 25_000 && speed !== 40_000 && has(Phy.PHY_CAP_RS_FEC_LBN)) codes.push("rs");
      return { speed, modes: codes.length > 0 ? ["off", "auto", ...codes] : ["off"] };
    });
}

export const hasFec = ({ info }: Card): boolean => (info.phyAbilities & FEC_OFFERS.auto) !== 0;

/** Undefined while the link is down. See `efx_phy_fec_type_get`. */
export async function readFec({ mcdi }: Card): Promise<FecMode | undefined> {
  const link = await mcdi.call(GET_LINK);
  return link.get("LINK_UP") ? (FEC_TYPES[link.get("FEC_TYPE")] ?? "off") : undefined;
}

function speedsToOffer({ info }: Card, wanted: readonly number[]): Speed[] {
  const own = SPEEDS.filter(({ bit }) => info.phyAbilities & (1 << bit));
  const lacking = wanted.find((each) => !own.some(({ speed }) => speed === each));
  if (lacking === undefined) return own.filter(({ speed }) => wanted.length === 0 || wanted.includes(speed));
  throw new BurstlineError(
    "EINVAL",
    `it has no speed of ${lacking} Mbit/s, only ${own.map(({ speed }) => speed).join(", ")}`,
  );
}

/** See `efx_mcdi_get_loopback_modes`. */
async function checkLoopback({ mcdi }: Card, mode: number, { speed, loopbacks }: Speed): Promise<void> {
  const list = (await mcdi.call(GET_LOOPBACK_MODES)).bytesOf(loopbacks);
  const modes = Array.from({ length: 8 * list.length }, (_, each) => each).filter((each) => readField(list, [each, 1]));
  if (!modes.includes(mode))
    throw new BurstlineError("EINVAL", `it has no loopback mode ${mode} at ${speed} Mbit/s, only ${modes.join(", ")}`);
}

/** False if the function lacks the privilege. See `ef10_phy_reconfigure` and `efx_mcdi_phy_set_link`. */
export async function configureLink(card: Card, settings: PortSettings, fec: FecMode): Promise<boolean> {
  const { linkSpeeds, linkEnabled, flowControl, loopback } = settings;
  const speeds = speedsToOffer(card, linkSpeeds);
  if (loopback !== 0) await checkLoopback(card, loopback, speeds[0]);
  const abilities = maskOf(Phy.PHY_CAP_AN_LBN, ...speeds.map(({ bit }) => bit)) | PAUSE_ABILITIES[flowControl];
  const answer = card.mcdi.call(SET_LINK, {
    CAP: (abilities & card.info.phyAbilities) | fecAbilities(card, fec),
    POWEROFF: !linkEnabled,
    LOOPBACK_MODE: loopback,
    LOOPBACK_SPEED: loopback === 0 ? 0 : speeds[0].speed,
  });
  return Boolean(await answer.catch(tolerating("EPERM")));
}

/** See `ef10_phy_get_link`. */
export async function readLink({ mcdi }: Card): Promise<Link> {
  const link = await mcdi.call(GET_LINK);
  const up = link.get("LINK_UP") !== 0;
  return {
    up,
    speed: up ? link.get("LINK_SPEED") : 0,
    fullDuplex: !up || link.get("FULL_DUPLEX") !== 0,
    autonegotiated: (link.get("CAP") & maskOf(Phy.PHY_CAP_AN_LBN)) !== 0,
  };
}
