import { EQUALIZER } from "@burstline/ice-registers";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const LANES = 4;
const EQUALIZER_ACTIVITY = 0x1129;
/** The model has no analogue side, so these are made up. A receiver has its own only while it has a signal. */
const TAPS: Readonly<Record<string, number>> = { tx_pre1: -4, tx_atten: 2, tx_post1: -8, rx_pre1: -2, rx_post1: -6 };

const PHY = 2;
const READ = 0;
const FIRST_PCS = 0x330;
/** The low and high halves of the corrected blocks, and then of the uncorrectable ones. */
const FEC_COUNTERS = [0x08, 0x0c, 0x10, 0x14];

const ACTIVE_OPTION_VALID = 0x80;
const LANE_100G = 7;

/** It has one: a single port of 100 Gb/s. */
export const getPortOptions: Handler = ({ params }) => {
  params.set([1, 0, ACTIVE_OPTION_VALID, 0], 2);
  return Uint8Array.of(1, LANE_100G, 0, 0, 0, 0, 0, 0);
};

export const readEqualizer: Handler = ({ params, buffer }, { port }) => {
  const request = part(buffer, 0, 16);
  const [input, selector] = [request.readUInt16LE(0), request.readUInt16LE(2)];
  const found = Object.entries(EQUALIZER).find(([, each]) => each[0] === (selector & ~0xf) && each[1] === input);
  demand(params.readUInt16LE(2) === EQUALIZER_ACTIVITY, "ENOENT", "there is no such activity");
  demand(found && (selector & 0xf) < LANES, "EINVAL", "there is no such lane or equalizer value");
  const [name] = found;
  request.fill(0).writeInt32LE(name.startsWith("tx") || port.linkUp ? (TAPS[name] ?? 0) : 0);
};

/** A modelled wire flips no bits, so FEC never has a block to correct. */
export const readSideband: Handler = ({ buffer }) => {
  const request = part(buffer, 0, 12);
  demand(request[0] === PHY && request[2] === READ, "EINVAL", "only reads of the PHY are modelled");
  const known = request.readUInt32LE(8) === FIRST_PCS && FEC_COUNTERS.includes(request.readUInt16LE(6));
  demand(known, "EINVAL", "only the port's FEC counters are modelled");
  return Uint8Array.of(0, PHY, READ, request[3], 0, 0, 0, 0);
};
