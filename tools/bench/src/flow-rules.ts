// What flow rules cost in software. DPDK has none on these ports, so all sides are ours.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ipFrame, scratchFolder, Testpmd, writeCapture } from "@burstline/harness";
import { type Case, type Figure, median, rate } from "./race.ts";

const FLOWS = 10_000;
const ROUNDS = 7;
/** A prime, so that a walk in steps of it visits every flow, in an order that is not that of the rules. */
const STEP = 7919;

function flow(number: number) {
  const scattered = Math.imul(number + 1, 0x2c1b3c6d) >>> 8;
  const source = `10.${scattered >> 16}.${(scattered >> 8) & 0xff}.${scattered & 0xff}`;
  return { source, destination: "198.18.0.2", sourcePort: 1024 + number, destinationPort: 53 };
}

/** Forwards a looped capture of 10,000 frames, in which each rule has an equal share. */
async function withRules(rules: number, actions: string): Promise<Testpmd> {
  const [capture, commands] = ["flows.pcap", "rules"].map((name) => join(scratchFolder(), name));
  const numbers = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
  writeCapture(
    capture,
    numbers(FLOWS).map((index) => ipFrame(flow((index * STEP) % (rules || FLOWS)))),
  );
  const lines = numbers(rules).map((number) => {
    const { source, destination, sourcePort, destinationPort } = flow(number);
    const pattern = `eth / ipv4 src is ${source} dst is ${destination} / udp src is ${sourcePort} dst is ${destinationPort}`;
    return `flow create 0 ingress pattern ${pattern} / end actions ${actions} / end\n`;
  });
  writeFileSync(commands, lines.join(""));
  const testpmd = await Testpmd.start({
    vdevs: [`net_pcap0,rx_pcap=${capture},infinite_rx=1`],
    app: ["--port-topology=loop", `--cmdline-file=${commands}`],
  });
  if (rules > 0 && !testpmd.output.includes(`Flow rule #${rules - 1} created`)) throw new Error(testpmd.output);
  await rate(testpmd);
  return testpmd;
}

/** The rate with some rules, and the time that a packet then takes over what it takes with fewer. */
async function compare(rules: number, fewer: number | undefined, actions: string): Promise<Figure> {
  const subject = await withRules(rules, actions);
  const base = fewer === undefined ? undefined : await withRules(fewer, actions);
  const [rates, ratios]: number[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    rates.push(await rate(subject));
    if (base) ratios.push((await rate(base)) / rates[round]);
  }
  return { unit: "Mpps", ours: median(rates), ratio: base && median(ratios) };
}

const MARK = "queue index 0 / mark id 1";
const COUNT = `${MARK} / count`;

export const flowRuleCases: Case[] = [
  { name: "flow rules: none", measure: () => compare(0, undefined, MARK) },
  { name: "flow rules: 1, cost over none", measure: () => compare(1, 0, MARK) },
  { name: "flow rules: 10,000, cost over 1", target: "at most 2x", measure: () => compare(FLOWS, 1, MARK) },
  { name: "flow rules: 10,000 counted, over 1", target: "at most 2x", measure: () => compare(FLOWS, 1, COUNT) },
];
