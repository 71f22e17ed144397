// The round trip of a lone packet between two hosts, from the moment that forwarding starts.
import { setTimeout as sleep } from "node:timers/promises";
import { NO_DPDK } from "@burstline/harness";
import { DRIVERS, type Driver, type Lab, throughTestpmd, without } from "./hosts.ts";
import { type Case, type Figure, figureOf } from "./race.ts";

const PINGS = 300;
const ROUNDS = 5;
const SKIP = without("ping", "taskset");

/** In µs, sorted. On the main lcore's CPU, so that ping never takes the forwarding one's. */
async function roundTrips({ near, address }: Lab): Promise<number[]> {
  const report = await near.run(`taskset -c 0 ping -c ${PINGS} -i 0.005 -W 1 ${address}`);
  const times = [...report.matchAll(/time=([\d.]+)/g)].map(([, time]) => 1000 * Number(time));
  if (times.length < PINGS) throw new Error(`pings were lost: ${report.slice(-200)}`);
  return times.sort((one, other) => one - other);
}

type Runs = Record<"sleeping" | "polling" | "dpdk", number[][]>;

const runsByDriver = new Map<Driver, Promise<Runs>>();

async function run(driver: Driver): Promise<Runs> {
  const runs: Runs = { sleeping: [], polling: [], dpdk: [] };
  for (let round = 0; round < ROUNDS; round++) {
    runs.sleeping.push(await throughTestpmd({ driver }, roundTrips));
    if (!NO_DPDK) runs.dpdk.push(await throughTestpmd({ driver, dpdk: true }, roundTrips));
    runs.polling.push(await throughTestpmd({ driver, app: ["--busy-poll"] }, roundTrips));
  }
  return runs;
}

/** All of a driver's rows come from the same runs. */
function ping(name: string, driver: Driver, mode: "sleeping" | "polling", quantile: number, target?: string): Case {
  const measure = async (): Promise<Figure> => {
    const runs = runsByDriver.get(driver) ?? run(driver);
    runsByDriver.set(driver, runs);
    const [ours, dpdk] = [(await runs)[mode], (await runs).dpdk].map((all) =>
      all.map((times) => times[Math.floor(quantile * PINGS)]),
    );
    return figureOf("µs", ours, dpdk);
  };
  return { name: `ping, ${driver}${name}`, target: target && `at most ${target}`, skip: SKIP, measure };
}

/** In percent of a CPU, over four seconds. */
function load(pings: boolean): Promise<Figure> {
  return throughTestpmd({}, async ({ near, address }, testpmd) => {
    await sleep(2000);
    const before = testpmd?.cpuSeconds() ?? 0;
    await (pings ? near.run(`ping -q -w 4 -i 0.1 ${address}`) : sleep(4000));
    return { unit: "%", ours: (100 * ((testpmd?.cpuSeconds() ?? 0) - before)) / 4 };
  });
}

export const latencyCases: Case[] = [
  ...DRIVERS.flatMap((driver) => {
    const floors = driver === "af_packet" ? ["1.1x", "1.5x", "1.5x"] : [];
    return [
      ping(", --busy-poll", driver, "polling", 0.5, floors[0]),
      ping(", --busy-poll, 98th percentile", driver, "polling", 0.98, floors[1]),
      ping("", driver, "sleeping", 0.5, floors[2]),
    ];
  }),
  { name: "load on af_packet, idle", target: "under 2%", skip: SKIP, measure: () => load(false) },
  { name: "load on af_packet, 10 pings a second", skip: SKIP, measure: () => load(true) },
];
