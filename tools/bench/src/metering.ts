// How true a meter is to its profile, and what it costs. DPDK has no meters on these ports.
import { setTimeout as sleep } from "node:timers/promises";
import { Testpmd } from "@burstline/harness";
import { COLLECTION_FLAGS, collectionsDuring } from "./collections.ts";
import { type Case, type Figure, paired, rate } from "./race.ts";

/** In bytes a second. The bursts are of 10 ms. */
const [CIR, PIR] = [12_500_000, 25_000_000];
const PROFILE = `trtcm_rfc2698 0 1 ${CIR} ${PIR} ${CIR / 100} ${PIR / 100} 0`;
const UNREACHABLE = "srtcm_rfc2697 0 1 1000000000000 1000000000 0 0";

const metered = (profile: string): string[] => [
  `add port meter profile ${profile}`,
  "add port meter policy 0 1 g_actions end y_actions end r_actions drop / end",
  "create port meter 0 1 1 1 yes 0xff 0 g 0",
  "flow create 0 ingress pattern eth / end actions meter mtr_id 1 / end",
];

async function nullPort(commands: readonly string[], queues = 1): Promise<Testpmd> {
  const app = ["--port-topology=loop", `--rxq=${queues}`, `--txq=${queues}`];
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app });
  const answer = await testpmd.run(...commands);
  if (!testpmd.output.includes("Flow rule #0 created")) throw new Error(answer);
  return testpmd;
}

/** What two flooded queues forward in a second, beside the peak rate that they share. */
async function accuracy(): Promise<Figure> {
  const testpmd = await nullPort(metered(PROFILE), 2);
  await testpmd.run("start");
  const sample = async (): Promise<[bytes: number, time: number]> => {
    const asked = performance.now();
    return [await testpmd.count("TX-bytes"), (asked + performance.now()) / 2];
  };
  const second = async (): Promise<number> => {
    const [before, began] = await sample();
    await sleep(1000);
    const [after, ended] = await sample();
    return (8 * (after - before)) / (ended - began) / 1000;
  };
  await sleep(300);
  return paired("Mbit/s", second, async () => (8 * PIR) / 1e6, 3);
}

async function cost(): Promise<Figure> {
  const subject = await nullPort(metered(UNREACHABLE));
  const base = await nullPort(["flow create 0 ingress pattern eth / end actions count / end"]);
  return paired(
    "ns",
    async () => 1000 / (await rate(subject)),
    async () => 1000 / (await rate(base)),
  );
}

async function collections(): Promise<Figure> {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], node: COLLECTION_FLAGS });
  return { unit: "", ours: await collectionsDuring(testpmd, metered(PROFILE)) };
}

export const meteringCases: Case[] = [
  { name: "meter: rate over a second", peer: "its profile", target: "within 2%", measure: accuracy },
  { name: "meter: a green packet", peer: "a counting rule", measure: cost },
  { name: "meter: garbage collections", target: "none", measure: collections },
];
