// One run of forwarding, from start to stop, and the check that it has lost nothing.
import { setTimeout as sleep } from "node:timers/promises";
import { waitFor } from "@burstline/harness";
import { FATAL, PASSING } from "./faults.ts";
import { BARE_CARD, type Pick, type Subject } from "./subject.ts";

const FAULTS_IN_A_ROUND = 4;

export interface Outcome {
  readonly faults: readonly string[];
  readonly received: number;
  /** A thread that has to be ended cannot give back the burst that it has. */
  readonly mbufsLost: number;
}

const sum = (values: readonly number[]): number => values.reduce((all, value) => all + value, 0);

async function account(subject: Subject): Promise<{ received: number; died: number }> {
  const { streams, stages } = await subject.forwardStats();
  const received = sum(streams.map((stream) => stream.received));
  const gone = sum([
    ...streams.flatMap(({ sent, txDropped }) => [sent, txDropped]),
    ...stages.flatMap(({ drops }) => Object.values(drops)),
  ]);
  if (received !== gone) throw new Error(`${received} packets were received, and ${gone} sent or dropped`);
  return { received, died: sum(stages.map(({ drops }) => drops["lcore-died"] ?? 0)) };
}

export async function round(subject: Subject, pick: Pick, fatal: string | undefined): Promise<Outcome> {
  const { testpmd } = subject;
  const [guest, card] = [await subject.attach(pick(subject.guests)), await subject.attach(BARE_CARD)];
  await testpmd.run("port start all", `set portlist 0,1,${guest},${card}`, `set fwd ${subject.engine}`, "start");

  const faults = Array.from({ length: FAULTS_IN_A_ROUND }, () => pick(Object.keys(PASSING)));
  for (const name of faults) {
    await PASSING[name](subject, pick);
    const before = await testpmd.count("TX-packets", 1);
    await waitFor(`traffic after "${name}"`, async () => (await testpmd.count("TX-packets", 1)) > before);
    await sleep(100);
  }
  const mark = testpmd.output.length;
  await testpmd.run(`pci unplug ${BARE_CARD}`);
  await testpmd.prints(`Port ${card} is closed`, mark);
  if (fatal) await FATAL[fatal](subject, pick);

  await testpmd.run("stop");
  const { received, died } = await account(subject);
  await testpmd.run(`port stop ${guest}`, `port detach ${guest}`, `pci plug ${BARE_CARD}`);
  return {
    faults: [...faults, "card pulled", ...(fatal ? [fatal] : [])],
    received,
    mbufsLost: fatal && fatal !== "worker exits" ? died : 0,
  };
}
