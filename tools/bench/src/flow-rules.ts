// What flow rules cost in software. DPDK has none on these ports, so all sides are ours.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ipFrame, scratchFolder, Testpmd, writeCapture } from "@burstline/harness";
import { type Case, type Figure, paired, rate } from "./race.ts";

const FLOWS = 10_000;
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

/** The time that a packet takes with some rules, beside that with fewer. */
async function compare(rules: number, fewer: number, actions: string): Promise<Figure> {
  const [subject, base] = [await withRules(rules, actions), await withRules(fewer, actions)];
  return paired(
    "ns",
    async () => 1000 / (await rate(subject)),
    async () => 1000 / (await rate(base)),
  );
}

const MARK = "queue index 0 / mark id 1";
const COUNT = `${MARK} / count`;

export const flowRuleCases: Case[] = [
  { name: "flow rules: 1", peer: "no rule", target: "at most 1.5x", measure: () => compare(1, 0, MARK) },
  { name: "flow rules: 10,000", peer: "1 rule", target: "at most 2x", measure: () => compare(FLOWS, 1, MARK) },
  {
    name: "flow rules: 10,000, counted",
    peer: "1 rule",
    target: "at most 2x",
    measure: () => compare(FLOWS, 1, COUNT),
  },
];
