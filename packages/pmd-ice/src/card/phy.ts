// What the PHY offers to its link partner: speeds, FEC and pause.
import { BurstlineError } from "@burstline/config";
import type { FecCapability, FecMode, PortSettings } from "@burstline/ethdev";
import type { AdminQueue } from "./admin-queue.ts";
import { byteAt, halfAt } from "./fields.ts";

/** In Mbit/s, for each bit of a mask of speeds. */
const SPEEDS = [10, 100, 1000, 2500, 5000, 10_000, 20_000, 25_000, 40_000, 50_000, 100_000, 200_000];
export const ALL_SPEEDS = (1 << SPEEDS.length) - 1;

/** The 128 bits of PHY types lie in order of speed: the first and last bit of each. */
const TYPES = [
  [100, 0n, 1n],
  [1000, 2n, 6n],
  [2500, 7n, 9n],
  [5000, 10n, 11n],
  [10_000, 12n, 18n],
  [25_000, 19n, 29n],
  [40_000, 30n, 35n],
  [50_000, 36n, 50n],
  [100_000, 51n, 68n],
  [200_000, 69n, 78n],
] as const;

const Report = { card: 0, module: 1 << 1, active: 1 << 2, default: 1 << 3 } as const;
const DEFAULT_REPORT_API = [1, 7, 3];
const CAPABILITIES_SIZE = 560;
const Flag = { TX_PAUSE: 1, RX_PAUSE: 2, LINK: 1 << 3, UPDATE_LINK: 1 << 5, AUTO_FEC: 1 << 7, VALID: 0xef } as const;
const PAUSE = { none: 0, tx: Flag.TX_PAUSE, rx: Flag.RX_PAUSE, full: Flag.TX_PAUSE | Flag.RX_PAUSE } as const;
const Fec = { HAS_FC: 0x81, WANTS_FC: 0x0a, HAS_RS: 0x40, WANTS_RS: 0x14, NONE_IN_AUTO: 0x20 } as const;

export type FecRequest = "auto" | "auto or none" | "fc" | "rs" | "none";

interface Phy {
  readonly types: bigint;
  readonly flags: number;
  readonly fec: number;
  readonly bytes: Buffer;
}

export const speedsIn = (mask: number): number[] => SPEEDS.filter((_, bit) => mask & (1 << bit));
export const maskOf = (speeds: readonly number[]): number =>
  SPEEDS.reduce((mask, speed, bit) => (speeds.includes(speed) ? mask | (1 << bit) : mask), 0);
export const speedName = (speed: number): string => (speed < 1000 ? `${speed} Mbps` : `${speed / 1000} Gbps`);

const typesOf = (speeds: readonly number[]): bigint =>
  TYPES.reduce(
    (all, [speed, first, last]) => (speeds.includes(speed) ? all | ((2n << last) - (1n << first)) : all),
    0n,
  );

/** See `ice_aq_get_phy_caps`. */
async function readPhy(admin: AdminQueue, report: keyof typeof Report): Promise<Phy> {
  const { data } = await admin.send("GET_PHY_CAPS", {
    parameters: [halfAt(2, Report[report])],
    data: CAPABILITIES_SIZE,
  });
  return {
    types: data.readBigUInt64LE(0) | (data.readBigUInt64LE(8) << 64n),
    flags: data[16],
    fec: data[34],
    bytes: data,
  };
}

/**
 * What the port can do with its module, or by itself while it has none. The default configuration is that within the
 * limits which the board's maker has put in the NVM. See `ice_fw_supports_report_dflt_cfg`.
 */
async function readAbilities(admin: AdminQueue): Promise<Phy> {
  const withModule = await readPhy(admin, admin.hasApi(DEFAULT_REPORT_API) ? "default" : "module");
  return withModule.types === 0n ? readPhy(admin, "card") : withModule;
}

const speedsOf = ({ types }: Phy): number[] => SPEEDS.filter((speed) => types & typesOf([speed]));

/** From the slowest up. */
export async function readSpeeds(admin: AdminQueue, report: "card" | "active"): Promise<number[]> {
  return speedsOf(await readPhy(admin, report));
}

export async function checkSpeeds(admin: AdminQueue, speeds: readonly number[]): Promise<void> {
  const supported = speedsOf(await readAbilities(admin));
  const stray = speeds.find((speed) => !supported.includes(speed));
  if (stray === undefined) return;
  const list = supported.map((speed) => `${speedName(speed)} (0x${maskOf([speed]).toString(16)})`).join(", ");
  throw new BurstlineError("EINVAL", `the port cannot do ${speedName(stray)}. It has ${list}`);
}

/**
 * Leaves a PHY alone that is set up so already, since any change drops the link for a moment. See `ice_aq_set_phy_cfg`.
 */
async function changePhy(admin: AdminQueue, port: number, edit: (active: Phy, able: Phy) => Phy): Promise<void> {
  const active = await readPhy(admin, "active");
  const able = await readAbilities(admin);
  const { types, flags, fec } = edit(active, able);
  if (types === active.types && flags === active.flags && fec === active.fec) return;
  // The PHY types, power and EEE settings, then the FEC options and module enforcement.
  const config = Buffer.concat([able.bytes.subarray(0, 22), able.bytes.subarray(34, 36)]);
  config.writeBigUInt64LE(BigInt.asUintN(64, types), 0);
  config.writeBigUInt64LE(types >> 64n, 8);
  config[16] = (flags | Flag.UPDATE_LINK) & Flag.VALID;
  config[22] = fec;
  await admin.send("SET_PHY_CFG", { parameters: [byteAt(0, port)], data: config, tolerate: ["EMODE"] });
}

/** With a module that has none of the speeds, it offers all that the module has. */
export function configurePhy(admin: AdminQueue, port: number, settings: PortSettings): Promise<void> {
  const { linkEnabled, linkSpeeds, flowControl } = settings;
  return changePhy(admin, port, (active, able) => ({
    ...active,
    types: able.types & typesOf(linkSpeeds) || able.types,
    flags: (active.flags & ~(PAUSE.full | Flag.LINK)) | PAUSE[flowControl] | (linkEnabled ? Flag.LINK : 0),
  }));
}

/** By speed, the codes that IEEE 802.3 has for it. Slower links have none. */
const FEC_CODES: Readonly<Record<number, readonly FecMode[]>> = {
  10000: ["baser"],
  25000: ["baser", "rs"],
  40000: ["baser"],
  50000: ["baser", "rs"],
  100000: ["rs"],
  200000: ["rs"],
};

/** See `ice_fec_get_capability`. */
export async function readFecCapabilities(admin: AdminQueue): Promise<FecCapability[]> {
  const able = await readAbilities(admin);
  const has = (code: FecMode): boolean => (able.fec & (code === "rs" ? Fec.HAS_RS : Fec.HAS_FC)) !== 0;
  return speedsOf(able).map((speed) => {
    const codes = FEC_CODES[speed]?.filter(has) ?? [];
    const auto: FecMode[] = codes.length > 0 && able.flags & Flag.AUTO_FEC ? ["auto"] : [];
    return { speed, modes: ["off", ...auto, ...codes] };
  });
}

/** See `ice_cfg_phy_fec`. */
export function configureFec(admin: AdminQueue, port: number, request: FecRequest): Promise<void> {
  return changePhy(admin, port, (active, able) => {
    const options = {
      auto: able.fec & ~Fec.NONE_IN_AUTO,
      "auto or none": able.fec | Fec.NONE_IN_AUTO,
      fc: (able.fec & Fec.HAS_FC) | Fec.WANTS_FC,
      rs: (able.fec & Fec.HAS_RS) | Fec.WANTS_RS,
      none: 0,
    };
    const auto = request.startsWith("auto") ? able.flags & Flag.AUTO_FEC : 0;
    return { ...active, flags: (active.flags & ~Flag.AUTO_FEC) | auto, fec: options[request] };
  });
}
