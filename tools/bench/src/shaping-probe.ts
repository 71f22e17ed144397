// A program of its own, which shaping.ts runs: a null port loops its packets back through a stage that spreads them over
// the leaves. Each argument is a `Setting` in JSON. It takes them in turns, and prints their rates in Mpps.
import type { TrafficManager } from "@burstline/ethdev";
import { ROOT as CHECKOUT } from "@burstline/harness";
import { launch } from "@burstline/pipeline";
import { nullDriver } from "@burstline/pmd-memory";
import { timeSlice } from "./race.ts";

export interface Setting {
  readonly leaves: number;
  /** Without it there is no hierarchy, though the stage does the same work. */
  readonly shaping?: "within" | "queued" | "overloaded";
  /** The root's rate when it is overloaded, in Mpps. */
  readonly limit?: number;
}

const ROUNDS = 7;
const FIRST_LEAF = 100;
const ROOT = 1_000_000;
const GROUPS = 10;
const FRAME_LENGTH = 64;
/** In bytes a second: more than any node is offered. */
const AMPLE = 100e9;

enum Profile {
  Ample,
  Root,
}

/** Three levels, with a shaper on every node. */
async function build(tm: TrafficManager, { leaves, shaping, limit = 0 }: Setting): Promise<void> {
  const rootRate = shaping === "overloaded" ? Math.round(1e6 * limit) * FRAME_LENGTH : AMPLE;
  await tm.addShaperProfile(Profile.Ample, { peak: { rate: AMPLE } });
  await tm.addShaperProfile(Profile.Root, { peak: { rate: rootRate } });
  await tm.setSharedShaper(0, Profile.Ample);
  // No packet goes straight past a shared shaper.
  await tm.addNode(ROOT, { shaperProfile: Profile.Root, sharedShapers: shaping === "queued" ? [0] : [] });
  for (let leaf = 0; leaf < leaves; leaf++) {
    const parent = ROOT + 1 + (leaf % GROUPS);
    if (leaf < GROUPS) await tm.addNode(parent, { parent: ROOT, shaperProfile: Profile.Ample });
    await tm.addLeaf(FIRST_LEAF + leaf, { parent, named: true, shaperProfile: Profile.Ample });
  }
  await tm.commit();
}

const settings: Setting[] = process.argv.slice(2).map((text) => JSON.parse(text));
const runtime = await launch(`${CHECKOUT}tools/bench/src/shaping-stage.ts`, {
  args: { first: FIRST_LEAF, leaves: settings[0].leaves },
  drivers: [nullDriver],
  ports: ["net_null0"],
  mbufs: 131_072,
});
const [port] = runtime.ports;

async function measure(setting: Setting): Promise<number> {
  await port.tm.clear();
  if (setting.shaping) await build(port.tm, setting);
  await runtime.reload({ first: FIRST_LEAF, leaves: setting.leaves });
  const rate = await timeSlice(async () => port.stats().txPackets);
  for (let leaf = 0; setting.shaping && leaf < setting.leaves; leaf++)
    if (!port.tm.stats(FIRST_LEAF + leaf).packets) throw new Error(`leaf ${FIRST_LEAF + leaf} has sent nothing`);
  return rate;
}

const rates = settings.map((): number[] => []);
for (let round = 0; round < ROUNDS; round++)
  for (const [index, setting] of settings.entries()) rates[index].push(await measure(setting));
await runtime.close();
console.log(JSON.stringify(rates));
