// A card's driver alone, on rings that are already filled. A model would be slower than the driver, and hide it.
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { NO_DPDK, Testpmd } from "@burstline/harness";
import { alternate, type Case, type Figure, median, rate } from "./race.ts";

const ROUNDS = 11;

/** In Mpps, for receiving plus transmitting. */
type DriverRate = () => Promise<number>;

function driverRate(driver: string, ...args: string[]): DriverRate {
  const program = fileURLToPath(new URL("./rings.bench.js", import.meta.resolve(`@burstline/pmd-${driver}`)));
  return async () => 1000 / Number((await promisify(execFile)(process.execPath, [program, ...args])).stdout);
}

async function besideNullPorts(ours: DriverRate): Promise<Figure> {
  const dpdk = NO_DPDK
    ? undefined
    : await Testpmd.start({ dpdk: true, vdevs: ["net_null0", "net_null1"], app: ["--no-flush-rx"] });
  const figure = await alternate("Mpps", (side) => (dpdk && side === "dpdk" ? rate(dpdk) : ours()), ROUNDS);
  await dpdk?.quit();
  return figure;
}

const [iceVector, iceScalar] = ["vector", "scalar"].map((path) => driverRate("ice", path));

async function vectorOverScalar(): Promise<Figure> {
  const rounds: [number, number][] = [];
  while (rounds.length < ROUNDS) rounds.push([await iceVector(), await iceScalar()]);
  const ratio = median(rounds.map(([vector, scalar]) => vector / scalar));
  return { unit: "Mpps", ours: median(rounds.map(([vector]) => vector)), ratio };
}

function sfc(rx: string, tx: string, packetsInEvent: number, target?: string): Case {
  return {
    name: `sfc alone, ${rx} + ${tx}${packetsInEvent === 1 ? ", unmerged" : ""}`,
    target,
    measure: () => besideNullPorts(driverRate("sfc", rx, tx, String(packetsInEvent))),
  };
}

export const cardDriverCases: Case[] = [
  { name: "ice alone, vector", target: "1.0x", measure: () => besideNullPorts(iceVector) },
  { name: "ice alone, scalar", measure: () => besideNullPorts(iceScalar) },
  { name: "ice alone, vector over scalar", target: "1.5x", measure: vectorOverScalar },
  sfc("ef10", "ef10_simple", 8, "1.0x"),
  sfc("ef10", "ef10_simple", 1),
  sfc("ef10", "ef10", 8),
  sfc("ef10_essb", "ef10_simple", 8),
  sfc("efx", "efx", 8),
];
