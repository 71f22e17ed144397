// How long the example router forwards nothing while it reloads.
import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT, Testpmd, waitFor } from "@burstline/harness";
import { scratchFile } from "./pipelines.ts";
import { type Case, type Figure, median } from "./race.ts";
import { ROUTER, ROUTES, randomPrefixes } from "./router.ts";

const NEIGHBOURS = 65_000;
const RELOADS = 7;
/** The new code's first bursts count too. */
const AFTERMATH_MS = 200;

interface Setting {
  readonly queues: number;
  readonly learnt?: boolean;
  /** They have all the neighbours as gateways. */
  readonly routes?: number;
}

const neighbour = (index: number): string => `198.18.${(index + 2) >> 8}.${(index + 2) & 255}`;

function writeConfig({ learnt = false, routes = 0 }: Setting): string {
  const statics = Array.from({ length: learnt ? 0 : NEIGHBOURS }, (_, index) => neighbour(index));
  return scratchFile("router.conf", [
    "addr add 198.18.0.1/16 dev 0",
    "addr add 198.19.0.1/16 dev 1",
    ...statics.map((address) => `neigh add ${address} lladdr 02:00:00:00:09:09`),
    ...[...randomPrefixes(routes)].map((prefix, index) => `route add ${prefix} via ${neighbour(index % NEIGHBOURS)}`),
  ]);
}

function writeProbedRouter({ learnt = false }: Setting): string {
  const [router, probe] = [ROUTER, `${ROOT}tools/bench/src/reload-probe.ts`].map((path) => JSON.stringify(path));
  return scratchFile("pipeline.ts", [
    `import router from ${router}; export * from ${router};`,
    `import { probed } from ${probe}; export { probe } from ${probe};`,
    `export default probed(router, ${JSON.stringify({ neighbours: NEIGHBOURS, learnt })});`,
  ]);
}

/** The median of some reloads, each by its longest gap. The peer is the machine's own noise, in as long a time. */
async function stall(setting: Setting): Promise<Figure> {
  const { queues } = setting;
  const config = writeConfig(setting);
  const testpmd = await Testpmd.start({
    vdevs: ["net_null0", "net_null1"],
    app: ["--no-flush-rx", `--rxq=${queues}`, `--txq=${queues}`],
  });
  const expect = async (command: string, wanted: RegExp): Promise<string> => {
    const answer = await testpmd.run(command);
    const [, value = ""] = wanted.exec(answer) ?? refuse(`${command}: ${answer}`);
    return value;
  };
  const gapDuring = async (action: () => Promise<unknown>): Promise<number> => {
    await testpmd.run("pipeline gap");
    await action();
    await sleep(AFTERMATH_MS);
    return Number(await expect("pipeline gap", /([\d.]+) ms/));
  };
  await expect(`set fwd ${writeProbedRouter(setting)},config=${config}`, /Set router/);
  await testpmd.run("start");
  await waitFor("the neighbours", async () => !(await testpmd.run("pipeline gap")).includes("learning"));
  await sleep(AFTERMATH_MS);
  await testpmd.run("clear fwd stats all");
  const [reloading, quiet]: number[][] = [[], []];
  for (let round = 0; round < RELOADS; round++) {
    // With one neighbour more, the stages that have the neighbours are made again.
    appendFileSync(config, `\nneigh add 198.19.1.${round} lladdr 02:00:00:00:09:09`);
    const began = performance.now();
    reloading.push(await gapDuring(() => expect("reload", /Reloaded/)));
    const took = performance.now() - began - AFTERMATH_MS;
    quiet.push(await gapDuring(() => sleep(took)));
  }
  const statistics = await testpmd.run("stop");
  if (/(too-many-waiting|unresolved)\W+[1-9]/.test(statistics)) refuse(`a neighbour was not known:\n${statistics}`);
  await testpmd.quit();
  return { unit: "ms", ours: median(reloading), peer: median(quiet) };
}

function refuse(problem: string): never {
  throw new Error(problem);
}

const SETTINGS: Record<string, Setting> = {
  "65,000 neighbours": { queues: 1 },
  "and 16 queues": { queues: 16 },
  "and 900,000 routes": { queues: 16, routes: ROUTES },
  "65,000 learnt, 16 queues": { queues: 16, learnt: true },
};

export const reloadCases: Case[] = Object.entries(SETTINGS).map(([name, setting]) => ({
  name: `reload stall: ${name}`,
  peer: "no reload",
  target: "10 ms",
  measure: () => stall(setting),
}));
