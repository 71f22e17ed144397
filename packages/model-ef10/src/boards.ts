// The cards that are modelled. Each is the first port of a board with two.
import { DeviceId } from "@burstline/ef10-registers";

/** The vendor's names for SFN7xxx, SFN8xxx and X2xxx. */
export type Family = "huntington" | "medford" | "medford2";
export type Version = readonly [number, number, number, number];

export interface Board {
  readonly title: string;
  readonly family: Family;
  readonly device: number;
  readonly subsystemDevice: number;
  /** The number of the BAR that has the registers. */
  readonly bar: number;
  /** The bytes of registers that each virtual interface (VI) has. */
  readonly viWindow: number;
  readonly vis: number;
  readonly maxTxDescriptors: number;
  /** In Mb/s, from the fastest down. */
  readonly speeds: readonly number[];
  /** The length of MAC_STATS's buffer, in counters. */
  readonly statistics: number;
  /** The firmware that it has unless it is given another. */
  readonly version: Version;
}

export const BOARDS = {
  x2522: {
    title: "Solarflare XtremeScale X2522",
    family: "medford2",
    device: DeviceId.MEDFORD2,
    subsystemDevice: 0x8028,
    bar: 0,
    viWindow: 16_384,
    vis: 128,
    maxTxDescriptors: 2048,
    speeds: [25_000, 10_000, 1000],
    statistics: 0x7d,
    version: [7, 5, 0, 1016],
  },
  sfn8522: {
    title: "Solarflare Flareon Ultra SFN8522",
    family: "medford",
    device: DeviceId.MEDFORD,
    subsystemDevice: 0x8017,
    bar: 2,
    viWindow: 8192,
    vis: 128,
    maxTxDescriptors: 2048,
    speeds: [10_000, 1000],
    statistics: 0x61,
    version: [6, 5, 0, 1017],
  },
  sfn7122: {
    title: "Solarflare Flareon Ultra SFN7122F",
    family: "huntington",
    device: DeviceId.FARMINGDALE,
    subsystemDevice: 0x8002,
    bar: 2,
    viWindow: 8192,
    vis: 128,
    maxTxDescriptors: 4096,
    speeds: [10_000, 1000],
    statistics: 0x61,
    version: [6, 2, 7, 1001],
  },
} as const satisfies Record<string, Board>;

export type BoardName = keyof typeof BOARDS;

/** The largest MTU of SET_MAC: a payload of 9,202 bytes, with a header, a tag, the CRC and 16 bytes to spare. */
export const MAX_PDU = 9240;
