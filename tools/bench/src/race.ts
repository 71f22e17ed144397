// Times the same work on both programs in alternating slices, so that whatever else the machine does hits both.
import { setTimeout as sleep } from "node:timers/promises";
import { type Launch, NO_DPDK, Testpmd } from "@burstline/harness";

const ROUNDS = 7;
const WARM_UP_MS = 150;
const SLICE_MS = 400;

export type Side = "ours" | "dpdk";
const SIDES: readonly Side[] = NO_DPDK ? ["ours"] : ["ours", "dpdk"];

/** One line of the report. */
export interface Figure {
  readonly ours: number;
  readonly dpdk?: number;
  readonly ratio?: number;
  readonly unit: string;
}

export interface Case {
  readonly name: string;
  /** What the figure should be, in words. */
  readonly target?: string;
  /** Why it cannot run here, if it cannot. */
  readonly skip?: string | false;
  measure(): Promise<Figure>;
}

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Takes samples from each side in turn. The ratio is the median of the rounds' ratios. */
export async function alternate(
  unit: string,
  sample: (side: Side) => Promise<number>,
  rounds = ROUNDS,
): Promise<Figure> {
  const samples: Record<Side, number[]> = { ours: [], dpdk: [] };
  for (let round = 0; round < rounds; round++) for (const side of SIDES) samples[side].push(await sample(side));
  if (NO_DPDK) return { unit, ours: median(samples.ours) };
  const ratio = median(samples.ours.map((ours, round) => ours / samples.dpdk[round]));
  return { unit, ours: median(samples.ours), dpdk: median(samples.dpdk), ratio };
}

export interface Race {
  launch(side: Side): Launch;
  readonly engine: string | ((side: Side) => string);
  /** Engines to run for a moment first. */
  readonly after?: readonly string[];
  readonly start?: string;
  readonly counter?: string;
}

export async function rate(testpmd: Testpmd, start = "start", counter = "TX-packets"): Promise<number> {
  await testpmd.run(start);
  await sleep(WARM_UP_MS);
  const [began, before] = [performance.now(), await testpmd.count(counter)];
  await sleep(SLICE_MS);
  const [ended, after] = [performance.now(), await testpmd.count(counter)];
  await testpmd.run("stop");
  return (after - before) / (ended - began) / 1000;
}

export async function race({ launch, engine, after = [], start, counter }: Race): Promise<Figure> {
  const programs = {} as Record<Side, Testpmd>;
  for (const side of SIDES) {
    const own = launch(side);
    programs[side] = await Testpmd.start({ ...own, dpdk: side === "dpdk", app: ["--no-flush-rx", ...(own.app ?? [])] });
    for (const each of [...after, typeof engine === "string" ? engine : engine(side)]) {
      const answer = await programs[side].run(`set fwd ${each}`);
      if (!/^Set .* packet forwarding mode/m.test(answer)) throw new Error(answer);
      await rate(programs[side], start, counter);
    }
  }
  const figure = await alternate("Mpps", (side) => rate(programs[side], start, counter));
  for (const side of SIDES) await programs[side].quit();
  return figure;
}
