// The PHY's abilities as MCDI spells them, and as a page that any model at the far end can read.
import { GET_PHY_CFG, SET_MAC } from "@burstline/ef10-registers";
import { Fec, Pause, pageOf, readPage } from "@burstline/model-kit";
import type { Board } from "../boards.ts";

const { values } = GET_PHY_CFG;

export const Ability = {
  PAUSE: 1 << values.PHY_CAP_PAUSE_LBN,
  ASYMMETRIC_PAUSE: 1 << values.PHY_CAP_ASYM_LBN,
  NEGOTIATION: 1 << values.PHY_CAP_AN_LBN,
  BASE_R: (1 << values.PHY_CAP_BASER_FEC_LBN) | (1 << values.PHY_CAP_25G_BASER_FEC_LBN),
  RS: 1 << values.PHY_CAP_RS_FEC_LBN,
} as const;

const ANY_FEC = Ability.BASE_R | Ability.RS;
/** The bit that insists on a FEC mode follows the one that offers it. */
export const FEC_REQUESTS = ANY_FEC << 1;
const FIRST_SPEED_WITH_FEC = 25_000;

const SPEEDS = new Map([
  [100, 1 << values.PHY_CAP_100FDX_LBN],
  [1000, 1 << values.PHY_CAP_1000FDX_LBN],
  [10_000, 1 << values.PHY_CAP_10000FDX_LBN],
  [25_000, 1 << values.PHY_CAP_25000FDX_LBN],
  [40_000, 1 << values.PHY_CAP_40000FDX_LBN],
  [50_000, 1 << values.PHY_CAP_50000FDX_LBN],
  [100_000, 1 << values.PHY_CAP_100000FDX_LBN],
]);

/** SET_MAC's and GET_LINK's codes, by the `Pause` bits that each stands for. */
export const FLOW_CONTROL: Readonly<Record<number, number>> = {
  0: SET_MAC.values.FCNTL_OFF,
  [Pause.TX]: SET_MAC.values.FCNTL_GENERATE,
  [Pause.RX]: SET_MAC.values.FCNTL_RESPOND,
  [Pause.TX | Pause.RX]: SET_MAC.values.FCNTL_BIDIR,
};

const ofSpeeds = (speeds: readonly number[]): number => speeds.reduce((all, each) => all | (SPEEDS.get(each) ?? 0), 0);
const fecIn = (abilities: number): number =>
  (abilities & Ability.BASE_R ? Fec.BASE_R : 0) | (abilities & Ability.RS ? Fec.RS : 0);

export function abilitiesOf({ speeds }: Board): number {
  const fec = speeds[0] >= FIRST_SPEED_WITH_FEC ? ANY_FEC : 0;
  return ofSpeeds(speeds) | fec | Ability.PAUSE | Ability.ASYMMETRIC_PAUSE | Ability.NEGOTIATION;
}

/** As in IEEE 802.3, annex 28B: PAUSE alone is both ways, and ASYM turns the sending of pauses the other way. */
export function pauseIn(abilities: number): number {
  const obeys = abilities & Ability.PAUSE ? Pause.TX | Pause.RX : 0;
  return abilities & Ability.ASYMMETRIC_PAUSE ? obeys ^ Pause.TX : obeys;
}

export function toPage(abilities: number): number {
  const speeds = [...SPEEDS].flatMap(([speed, bit]) => (abilities & bit ? [speed] : []));
  const fec = fecIn((abilities & FEC_REQUESTS) >> 1) || fecIn(abilities) | Fec.NONE;
  return pageOf({ speeds, fec, pause: pauseIn(abilities) });
}

export function fromPage(page: number): number {
  if (page === 0) return 0;
  const { speeds, fec, pause } = readPage(page);
  const obeys = (pause & Pause.RX) !== 0;
  const sends = (pause & Pause.TX) !== 0;
  const pauses = (obeys ? Ability.PAUSE : 0) | (obeys !== sends ? Ability.ASYMMETRIC_PAUSE : 0);
  const modes = (fec & Fec.BASE_R ? Ability.BASE_R : 0) | (fec & Fec.RS ? Ability.RS : 0);
  return ofSpeeds(speeds) | pauses | modes | Ability.NEGOTIATION;
}
