// The ice driver alone, on rings that are already filled. A model would be slower than the driver, and hide it.
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { NO_DPDK, Testpmd } from "@burstline/harness";
import { alternate, type Case, type Figure, median, rate } from "./race.ts";

const ROUNDS = 11;

/** In Mpps, for receiving plus transmitting. */
async function driverRate(path: "vector" | "scalar"): Promise<number> {
  const program = fileURLToPath(new URL("./rings.bench.js", import.meta.resolve("@burstline/pmd-ice")));
  const { stdout } = await promisify(execFile)(process.execPath, [program, path]);
  return 1000 / Number(stdout);
}

async function besideNullPorts(path: "vector" | "scalar"): Promise<Figure> {
  const dpdk = NO_DPDK
    ? undefined
    : await Testpmd.start({ dpdk: true, vdevs: ["net_null0", "net_null1"], app: ["--no-flush-rx"] });
  const figure = await alternate("Mpps", (side) => (dpdk && side === "dpdk" ? rate(dpdk) : driverRate(path)), ROUNDS);
  await dpdk?.quit();
  return figure;
}

async function vectorOverScalar(): Promise<Figure> {
  const rounds: [number, number][] = [];
  while (rounds.length < ROUNDS) rounds.push([await driverRate("vector"), await driverRate("scalar")]);
  const ratio = median(rounds.map(([vector, scalar]) => vector / scalar));
  return { unit: "Mpps", ours: median(rounds.map(([vector]) => vector)), ratio };
}

export const iceCases: Case[] = [
  { name: "ice alone, vector, beside null io", target: "1.0x", measure: () => besideNullPorts("vector") },
  { name: "ice alone, scalar, beside null io", measure: () => besideNullPorts("scalar") },
  { name: "ice alone, vector over scalar", target: "1.5x", measure: vectorOverScalar },
];
