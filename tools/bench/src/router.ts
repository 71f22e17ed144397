// The example router with as many routes as the Internet has.
import { readFileSync } from "node:fs";
import { ROOT, Testpmd } from "@burstline/harness";
import { collectionsOf, onTraffic, rateOf, scratchFile } from "./pipelines.ts";
import { type Case, type Figure, median } from "./race.ts";

export const ROUTER = `${ROOT}examples/router.ts`;
export const ROUTES = 900_000;
const GATEWAYS = 64;
const LOADS = 3;
/** Routes in a thousand, by length: roughly the mix of a full BGP table. */
const SHARES = { 12: 1, 14: 2, 15: 2, 16: 14, 17: 9, 18: 15, 19: 27, 20: 45, 21: 55, 22: 120, 23: 105, 24: 605 };

/** Different ones, which share fewer nodes than real ones do. They are the same each time. */
export function randomPrefixes(count: number, random = seededRandom()): Set<string> {
  const lengths = Object.entries(SHARES).flatMap(([length, share]) => Array<number>(share).fill(Number(length)));
  const prefixes = new Set<string>();
  while (prefixes.size < count) {
    const length = lengths[random() % lengths.length];
    const address = random() & (-1 << (32 - length));
    const octets = [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff);
    if (octets[0] > 0 && octets[0] < 224 && ![127, 198].includes(octets[0]))
      prefixes.add(`${octets.join(".")}/${length}`);
  }
  return prefixes;
}

function seededRandom(): () => number {
  let state = 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
}

/** With a default route for the gaps between the prefixes. */
function writeConfig(routes: number): string {
  const gateway = (number: number): string => `198.18.${number % 2}.${1 + (number >> 1)}`;
  const lines = [
    "addr add 198.18.0.254/24 dev 0",
    "addr add 198.18.1.254/24 dev 1",
    "route add default via 198.18.0.1",
  ];
  for (let number = 0; number < GATEWAYS; number++) {
    lines.push(`neigh add ${gateway(number)} lladdr 02:00:00:00:01:${number.toString(16)}`);
  }
  const random = seededRandom();
  for (const prefix of randomPrefixes(routes, random))
    lines.push(`route add ${prefix} via ${gateway(random() % GATEWAYS)}`);
  return scratchFile("router.conf", lines);
}

/** Loads a file into a fresh testpmd. The memory is the most that the whole process has had resident. */
async function load(config: string): Promise<{ seconds: number; megabytes: number }> {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0", "net_null1"], app: ["--no-flush-rx"] });
  const began = performance.now();
  const answer = await testpmd.run(`set fwd ${ROUTER},config=${config}`);
  const seconds = (performance.now() - began) / 1000;
  if (!answer.includes("Set router")) throw new Error(answer);
  await testpmd.run("start", "stop");
  const [, kilobytes] = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${testpmd.child.pid}/status`, "utf8")) ?? [];
  await testpmd.quit();
  return { seconds, megabytes: (Number(kilobytes) * 1024) / 1e6 };
}

/** Its ratio is to the time for a quarter of the routes. Both are less the time for none. */
async function loadTime(): Promise<Figure> {
  const configs = [0, ROUTES / 4, ROUTES].map(writeConfig);
  const samples = configs.map((): number[] => []);
  for (let round = 0; round < LOADS; round++) {
    for (const [index, config] of configs.entries()) samples[index].push((await load(config)).seconds);
  }
  const [none, quarter, all] = samples.map(median);
  return { unit: "s", ours: all - none, peer: quarter - none, ratio: (all - none) / (quarter - none) };
}

const engine = (): string => onTraffic(ROUTER, `config=${writeConfig(ROUTES)}`);

export const routerCases: Case[] = [
  { name: "router: 900,000 routes", measure: () => rateOf(engine()) },
  { name: "router: time to load them", peer: "225,000 routes", target: "about 4x", measure: loadTime },
  {
    name: "router: peak memory",
    target: "256 MB",
    skip: process.platform !== "linux" && "it needs Linux",
    measure: async () => ({ unit: "MB", ours: (await load(writeConfig(ROUTES))).megabytes }),
  },
  { name: "router: collections", target: "0", measure: () => collectionsOf(engine()) },
];
