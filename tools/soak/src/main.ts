// npm run soak [-- SECONDS [SEED]]
import { removeScratchFolders } from "@burstline/harness";
import { round } from "./round.ts";
import { type Footprint, type Pick, Subject } from "./subject.ts";

/** A hang takes 20 seconds to be reported and ended, so there are few. */
const ROUNDS_BETWEEN_HANGS = 40;
const REPORT_MS = 30_000;
/** What the last third of the run may have over the middle one. The first is for warming up. */
const ALLOWED_GROWTH = { megabytes: 32, descriptors: 0, threads: 0 };
/** The bursts and queues of a thread that had to be ended. */
const KILOBYTES_FOR_AN_ENDED_THREAD = 8;

function picker(seed: number): Pick {
  let state = seed;
  return (choices) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return choices[Math.floor((state / 2 ** 32) * choices.length)];
  };
}

/** The collector moves memory up and down, so it is the troughs that count. */
function checkFlat(samples: readonly Footprint[], ended: number): void {
  const limits = { ...ALLOWED_GROWTH, arenaKilobytes: KILOBYTES_FOR_AN_ENDED_THREAD * ended };
  const third = Math.floor(samples.length / 3);
  if (third === 0) throw new Error("the run was too short to show whether anything grows");
  for (const [name, allowed] of Object.entries(limits) as [keyof Footprint, number][]) {
    const [middle, last] = [samples.slice(-2 * third, -third), samples.slice(-third)].map((part) =>
      Math.min(...part.map((sample) => sample[name])),
    );
    console.log(`${name}: ${middle} in the middle third, ${last} in the last`);
    if (last > middle + allowed) throw new Error(`${name} grew by more than ${allowed}`);
  }
}

async function soak(subject: Subject, seconds: number, pick: Pick): Promise<void> {
  const began = performance.now();
  const samples: Footprint[] = [];
  const faults: Record<string, number> = {};
  let [received, mbufsLost, reported] = [0, 0, began];
  while (performance.now() - began < seconds * 1000) {
    const hangs = samples.length % ROUNDS_BETWEEN_HANGS === ROUNDS_BETWEEN_HANGS / 2;
    const ending = pick([undefined, undefined, undefined, undefined, "worker exits", "worker out of heap"]);
    const outcome = await round(subject, pick, hangs ? "worker hangs" : ending);
    for (const name of outcome.faults) faults[name] = (faults[name] ?? 0) + 1;
    received += outcome.received;
    mbufsLost += outcome.mbufsLost;
    samples.push(await subject.footprint());
    await subject.testpmd.run("port stop all");
    const inUse = await subject.mbufsInUse();
    if (inUse !== mbufsLost) throw new Error(`with all ports stopped ${inUse} mbufs are in use, not ${mbufsLost}`);
    if (performance.now() - reported < REPORT_MS) continue;
    reported = performance.now();
    console.log(
      `${Math.round((reported - began) / 1000)} s, ${samples.length} rounds: ${JSON.stringify(samples.at(-1))}`,
    );
  }
  console.log(faults);
  console.log(`${received} packets, all accounted for. ${mbufsLost} mbufs went with workers that had to be ended.`);
  checkFlat(samples, (faults["worker hangs"] ?? 0) + (faults["worker out of heap"] ?? 0));
  if (subject.testpmd.output.includes("internal error")) throw new Error("testpmd reported an internal error");
  await subject.testpmd.quit();
}

const [seconds = 600, seed = Date.now() % 1e6] = process.argv.slice(2).map(Number);
if (process.platform !== "linux" || !(seconds > 0) || !Number.isInteger(seed)) {
  console.error("Usage, on Linux: npm run soak [-- SECONDS [SEED]]");
  process.exit(2);
}
process.on("SIGINT", () => process.exit(130));
console.log(`To repeat this: npm run soak -- ${seconds} ${seed}`);
const subject = await Subject.start();
await soak(subject, seconds, picker(seed)).catch((error) => {
  console.error(`\ntestpmd's last words:\n${subject.testpmd.output.slice(-1500)}\n\nsoak: ${error.message}`);
  process.exitCode = 1;
});
removeScratchFolders();
process.exit();
