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
  /** What the case's peer made of the same work. */
  readonly peer?: number;
  readonly ratio?: number;
  readonly unit: string;
}

export interface Case {
  readonly name: string;
  /** The default is DPDK. */
  readonly peer?: string;
  /** What the figure should be, in words. */
  readonly target?: string;
  /** Why it cannot run here, if it cannot. */
  readonly skip?: string | false;
  measure(): Promise<Figure>;
}

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** From samples that were taken in turns. The ratio is the median of the rounds' ratios. */
export function figureOf(unit: string, ours: number[], peer: number[]): Figure {
  if (peer.length === 0) return { unit, ours: median(ours) };
  return { unit, ours: median(ours), peer: median(peer), ratio: median(ours.map((each, round) => each / peer[round])) };
}

type Sampler = () => Promise<number>;

export async function paired(unit: string, ours: Sampler, peer: Sampler | undefined, rounds = ROUNDS): Promise<Figure> {
  const samples: number[][] = [[], []];
  for (let round = 0; round < rounds; round++) {
    samples[0].push(await ours());
    if (peer) samples[1].push(await peer());
  }
  return figureOf(unit, samples[0], samples[1]);
}

/** Beside DPDK, where that is installed. */
export function alternate(unit: string, sample: (side: Side) => Promise<number>, rounds = ROUNDS): Promise<Figure> {
  return paired(unit, () => sample("ours"), NO_DPDK ? undefined : () => sample("dpdk"), rounds);
}

export interface Race {
  launch(side: Side): Launch;
  readonly engine: string;
  /** Engines to run for a moment first. */
  readonly after?: readonly string[];
  readonly start?: string;
  readonly counter?: string;
  /** Those whose counters are added up. The default is all. */
  readonly ports?: readonly number[];
}

/** In millions a second. */
export async function timeSlice(count: Sampler): Promise<number> {
  await sleep(WARM_UP_MS);
  const [began, before] = [performance.now(), await count()];
  await sleep(SLICE_MS);
  const [ended, after] = [performance.now(), await count()];
  return (after - before) / (ended - began) / 1000;
}

export async function rate(
  testpmd: Testpmd,
  start = "start",
  counter = "TX-packets",
  ports?: readonly number[],
): Promise<number> {
  await testpmd.run(start);
  const measured = await timeSlice(async () => {
    let sum = 0;
    for (const port of ports ?? ["all" as const]) sum += await testpmd.count(counter, port);
    return sum;
  });
  await testpmd.run("stop");
  return measured;
}

export async function race({ launch, engine, after = [], start, counter, ports }: Race): Promise<Figure> {
  const programs = {} as Record<Side, Testpmd>;
  for (const side of SIDES) {
    const own = launch(side);
    programs[side] = await Testpmd.start({ ...own, dpdk: side === "dpdk", app: ["--no-flush-rx", ...(own.app ?? [])] });
    for (const each of [...after, engine]) {
      const answer = await programs[side].run(`set fwd ${each}`);
      if (!/^Set .* packet forwarding mode/m.test(answer)) throw new Error(answer);
      await rate(programs[side], start, counter);
    }
  }
  const figure = await alternate("Mpps", (side) => rate(programs[side], start, counter, ports));
  for (const side of SIDES) await programs[side].quit();
  return figure;
}
