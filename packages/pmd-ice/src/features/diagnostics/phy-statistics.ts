import { BurstlineError, sysctlsOn } from "@burstline/config";
import { DeviceId, EQUALIZER, Register } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import type { AdminQueue } from "../../card/admin-queue.ts";
import { byteAt, halfAt, wordAt } from "../../card/fields.ts";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";
import { makeReport } from "./report.ts";

const EQUALIZER_ACTIVITY = 0x1129;
const OPTION_SIZE = 8;
const MAX_OPTIONS = 16;
const OPTION_VALID = 0x80;
/** By a port option's code for its top speed: 50, 100 and 40 Gb/s. Any other has one lane. */
const LANES: Readonly<Record<number, number>> = { 6: 2, 7: 4, 9: 2 };
const FOUR_PORTS_ON_ONE_QUAD = 1 << 2;

const Sideband = { PHY: 2, FLAGS: 0x40, ALL_BYTES: 0x0f, READ_SIZE: 12 } as const;
/** By quad. */
const PCS = [0x330, 0x340];
/** By the port's place in its quad. */
const FEC_REGISTERS = [0x02, 0x42, 0x4a, 0x52];
const FEC_COUNTERS = ["corrected_low", "corrected_high", "uncorrectable_low", "uncorrectable_high"];

/**
 * The ports alternate between two quads of lanes, unless they all share one. See `ice_aq_get_port_options` and
 * `ice_get_port_topology`, for Linux.
 */
async function lanesOf(admin: AdminQueue, port: number): Promise<number[]> {
  const { hardware } = admin;
  if (hardware.pci.identity.device >= DeviceId.E810_XXV_BACKPLANE) return [port];
  const { parameters, data } = await admin.send("GET_PORT_OPTIONS", {
    parameters: [byteAt(0, port), byteAt(1, 1)],
    data: MAX_OPTIONS * OPTION_SIZE,
  });
  if (!(parameters[4] & OPTION_VALID)) throw new BurstlineError("EIO", "the firmware names no active port option");
  const length = LANES[data[(parameters[4] & 0xf) * OPTION_SIZE + 1] & 0xf] ?? 1;
  const shared = port < 4 && hardware.read(Register.GLGEN_SWITCH_MODE_CONFIG) & FOUR_PORTS_ON_ONE_QUAD;
  const first = (port & 1) * (shared ? 2 : 4) + (port >> 1);
  return Array.from({ length }, (_, lane) => first + lane);
}

/** See `ice_aq_get_phy_equalization`, for Linux. */
async function readEqualizer(admin: AdminQueue, lane: number, name: string): Promise<Uint8Array> {
  const [operation, input] = EQUALIZER[name];
  const { data } = await admin.send("DNL_CALL", {
    parameters: [halfAt(2, EQUALIZER_ACTIVITY)],
    data: packFields(16, halfAt(0, input), halfAt(2, operation | lane)),
  });
  return data.subarray(0, 4);
}

/** An E810 has no sideband queue, and takes its requests on the admin queue. See `ice_aq_get_fec_stats`, for Linux. */
async function readFecCounter(admin: AdminQueue, port: number, counter: number): Promise<Uint8Array> {
  const { data } = await admin.send("NEIGHBOUR_DEVICE_REQUEST", {
    parameters: [halfAt(0, Sideband.READ_SIZE)],
    data: packFields(
      Sideband.READ_SIZE,
      byteAt(0, Sideband.PHY),
      byteAt(3, Sideband.FLAGS),
      byteAt(4, Sideband.ALL_BYTES),
      halfAt(6, 4 * (FEC_REGISTERS[port >> 1] + counter)),
      wordAt(8, PCS[port & 1]),
    ),
  });
  return data.subarray(4, 8);
}

async function readStatistics(host: FeatureHost): Promise<Uint8Array> {
  const { admin } = host;
  const { port } = host.device.card.info;
  const readings: { name: string; lane?: number; data: Uint8Array }[] = [];
  for (const lane of await lanesOf(admin, port))
    for (const name of Object.keys(EQUALIZER))
      readings.push({ name, lane, data: await readEqualizer(admin, lane, name) });
  for (const [counter, name] of FEC_COUNTERS.entries())
    readings.push({ name: `fec_${name}`, data: await readFecCounter(admin, port, counter) });
  return makeReport(host, { phy: { readings } });
}

type PhyStatistics = Feature & { readonly host: FeatureHost };

export const phyStatistics = defineFeature({
  basic: false,
  create: (host): PhyStatistics => ({ host }),
  sysctls: {
    "debug.phy_statistics": sysctlsOn<PhyStatistics>()({
      help: "Each lane's equalizers and the RS-FEC block counts of an E810, for testpmd decode",
      unlisted: true,
      exists: ({ host }) => host.admin.hardware.family.name === "E810",
      get: ({ host }) => readStatistics(host),
    }),
  },
});
