// A card's driver alone, on rings that are already filled. A model would be slower than the driver, and hide it.
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { type Case, type Figure, paired } from "./race.ts";

const ROUNDS = 11;

/** In Mpps, for receiving plus transmitting. */
type DriverRate = () => Promise<number>;

function driverRate(driver: string, ...args: string[]): DriverRate {
  const program = fileURLToPath(new URL("./rings.bench.js", import.meta.resolve(`@burstline/pmd-${driver}`)));
  return async () => 1000 / Number((await promisify(execFile)(process.execPath, [program, ...args])).stdout);
}

/** DPDK's drivers cannot be run on such rings, so there is no peer. */
const alone = (ours: DriverRate): Promise<Figure> => paired("Mpps", ours, undefined, ROUNDS);

const [iceVector, iceScalar] = ["vector", "scalar"].map((path) => driverRate("ice", path));

function sfc(rx: string, tx: string, packetsInEvent: number): Case {
  return {
    name: `sfc alone, ${rx} + ${tx}${packetsInEvent === 1 ? ", unmerged" : ""}`,
    measure: () => alone(driverRate("sfc", rx, tx, String(packetsInEvent))),
  };
}

export const cardDriverCases: Case[] = [
  {
    name: "ice alone, vector",
    peer: "its scalar path",
    target: "1.5x",
    measure: () => paired("Mpps", iceVector, iceScalar, ROUNDS),
  },
  sfc("ef10", "ef10_simple", 8),
  sfc("ef10", "ef10_simple", 1),
  sfc("ef10", "ef10", 8),
  sfc("ef10_essb", "ef10_simple", 8),
  sfc("efx", "efx", 8),
];
