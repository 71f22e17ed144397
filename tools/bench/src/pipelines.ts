// Pipelines on generated traffic. DPDK has no program that does the same, so they have no peer.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, scratchFolder, Testpmd } from "@burstline/harness";
import { COLLECTION_FLAGS, collectionsDuring } from "./collections.ts";
import { type Case, type Figure, median, paired, rate } from "./race.ts";

const NULLS = ["net_null0", "net_null1"];
const FIVE_TERMS = "src net 10.0.0.0/8 and not src host 10.0.0.1 and (tcp port 80 or tcp port 443 or udp port 53)";
const EMPTY_STAGES = 16;
const ROUNDS = 7;

export function scratchFile(name: string, lines: readonly string[]): string {
  const file = join(scratchFolder(), name);
  writeFileSync(file, lines.join("\n"));
  return file;
}

/** What follows `set fwd`, to run a stage's or a pipeline's file on the traffic of traffic.ts. */
export function onTraffic(file: string, args = ""): string {
  const [subject, traffic] = [file, `${ROOT}tools/bench/src/traffic.ts`].map((path) => JSON.stringify(path));
  const wrapper = scratchFile("pipeline.ts", [
    `import subject from ${subject}; export { subject }; export * from ${subject};`,
    `import { fed } from ${traffic}; export { traffic } from ${traffic};`,
    "export default fed(subject);",
  ]);
  return args ? `${wrapper},${args}` : wrapper;
}

/** Only what it sends counts. */
export async function rateOf(engine: string): Promise<Figure> {
  const testpmd = await Testpmd.start({ vdevs: NULLS, app: ["--no-flush-rx", `--forward-mode=${engine}`] });
  await rate(testpmd);
  return paired("Mpps", () => rate(testpmd), undefined);
}

export async function collectionsOf(...engines: string[]): Promise<Figure> {
  const testpmd = await Testpmd.start({ vdevs: NULLS, node: COLLECTION_FLAGS, app: ["--no-flush-rx"] });
  let total = 0;
  for (const engine of engines) total += await collectionsDuring(testpmd, [`set fwd ${engine}`]);
  await testpmd.quit();
  return { unit: "", ours: total };
}

const emptyStages = (count: number): string =>
  scratchFile("pipeline.ts", [
    'import { definePipeline, defineStage } from "@burstline/pipeline";',
    'export const empty = defineStage({ name: "empty", create: () => () => {} });',
    `const node = (_, n) => ["n" + n, { stage: empty, to: n + 1 < ${count} ? "n" + (n + 1) : "out" }];`,
    `export default definePipeline({ name: "empty", build: () => Object.fromEntries(Array.from({ length: ${count} }, node)) });`,
  ]);

async function costOfEmptyStage(): Promise<Figure> {
  const [few, many] = await Promise.all(
    [1, 1 + EMPTY_STAGES].map((count) =>
      Testpmd.start({ vdevs: NULLS, app: [`--forward-mode=${emptyStages(count)}`] }),
    ),
  );
  const costs: number[] = [];
  for (let round = 0; round < ROUNDS; round++)
    costs.push((1000 / (await rate(many)) - 1000 / (await rate(few))) / EMPTY_STAGES);
  return { unit: "ns", ours: median(costs) };
}

const ttl = (): string => onTraffic(`${ROOT}examples/decrement-ttl.ts`);
const firewall = (): string => onTraffic(`${ROOT}examples/firewall.ts`, `allow=${FIVE_TERMS}`);

export const pipelineCases: Case[] = [
  { name: "pipeline: the traffic alone", measure: () => rateOf(onTraffic(emptyStages(1))) },
  { name: "pipeline: TTL stage", measure: () => rateOf(ttl()) },
  { name: "pipeline: firewall, five terms", measure: () => rateOf(firewall()) },
  { name: "pipeline: an empty stage, per packet", measure: costOfEmptyStage },
  { name: "pipeline: collections", target: "0", measure: () => collectionsOf(ttl(), firewall()) },
];
