// What being watched costs the io engine. Two processes of the same code can differ by several percent, as their memory
// and their compiled code happen to lie, so each figure is taken over many fresh pairs.
import { once } from "node:events";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { type Launch, Testpmd } from "@burstline/harness";
import type { Case, Figure } from "./race.ts";

const MIN_PAIRS = 8;
/** No new pair is begun after this long. */
const BUDGET_MS = 27_000;
const SLICES = 10;
/** Short, because the speed of a shared machine drifts within a second. */
const SLICE_MS = 25;
const SCRAPE_MS = 100;
const WARM_UP_MS = 200;

const BARE: Launch = { eal: ["--no-telemetry"], app: ["--no-control"] };
const WATCHED = ["--metrics=0", "--bitrate-stats=1"];

interface Load {
  readonly app?: readonly string[];
  readonly commands?: readonly string[];
  readonly scrapes?: boolean;
}

/** A forwarding process that is frozen between its slices, so that the two of a pair can take turns at short notice. */
class Contender {
  private readonly testpmd: Testpmd;
  private readonly scrapes: boolean;
  private packets = 0;
  private milliseconds = 0;
  private scraped = 0;

  constructor(testpmd: Testpmd, scrapes = false) {
    this.testpmd = testpmd;
    this.scrapes = scrapes;
  }

  get rate(): number {
    return this.packets / this.milliseconds;
  }

  async warmUp(commands: readonly string[] = []): Promise<void> {
    await this.testpmd.run("start", ...commands);
    await Promise.all([sleep(WARM_UP_MS), this.scrape(), this.read()]);
    this.testpmd.child.kill("SIGSTOP");
  }

  async slice(): Promise<void> {
    this.testpmd.child.kill("SIGCONT");
    const [before, began] = await this.read();
    const due = this.milliseconds >= this.scraped * SCRAPE_MS;
    if (due) this.scraped++;
    await Promise.all([sleep(SLICE_MS), due && this.scrape()]);
    const [after, ended] = await this.read();
    this.testpmd.child.kill("SIGSTOP");
    this.packets += after - before;
    this.milliseconds += ended - began;
  }

  async end(): Promise<void> {
    this.testpmd.child.kill("SIGCONT");
    if ((await this.testpmd.quit()) !== 0) throw new Error(this.testpmd.output);
  }

  private async read(): Promise<[packets: number, time: number]> {
    return [await this.testpmd.count("TX-packets"), performance.now()];
  }

  private async scrape(): Promise<void> {
    if (!this.scrapes) return;
    // Not fetch, whose own work is several times the server's, on the same machine.
    const [response] = await once(get(String(/http:\S+/.exec(this.testpmd.output))), "response");
    const page = await text(response);
    if (!page.includes("rx_packets_total")) throw new Error(page);
  }
}

const start = ({ eal, app = [] }: Launch): Promise<Testpmd> =>
  Testpmd.start({ vdevs: ["net_null0", "net_null1"], eal, app: ["--no-flush-rx", ...app] });

async function shareInOnePair({ app = [], commands, scrapes }: Load, watchedFirst: boolean): Promise<number> {
  const programs = await Promise.all([start(BARE), start({ app: [...WATCHED, ...app] })]);
  const [bare, watched] = [new Contender(programs[0]), new Contender(programs[1], scrapes)];
  const turns = watchedFirst ? [watched, bare] : [bare, watched];
  for (const one of turns) await one.warmUp(one === watched ? commands : []);
  for (let slice = 0; slice < SLICES; slice++) for (const one of turns) await one.slice();
  await Promise.all(turns.map((one) => one.end()));
  return watched.rate / bare.rate;
}

/** The mean of the middle half of the pairs. */
async function shareOfIo(load: Load): Promise<Figure> {
  const shares: number[] = [];
  const deadline = performance.now() + BUDGET_MS;
  while (shares.length < MIN_PAIRS || performance.now() < deadline)
    shares.push(await shareInOnePair(load, shares.length % 2 === 0));
  const quarter = shares.length >> 2;
  const middle = shares.sort((one, other) => one - other).slice(quarter, -quarter);
  return { unit: "%", ours: (100 * middle.reduce((sum, share) => sum + share)) / middle.length };
}

export const controlCases: Case[] = [
  { name: "control: io kept, all on and idle", target: "98 %", measure: () => shareOfIo({}) },
  { name: "control: with latency too", target: "98 %", measure: () => shareOfIo({ app: ["--latencystats=1"] }) },
  { name: "control: a scrape every 100 ms", target: "95 %", measure: () => shareOfIo({ scrapes: true }) },
  {
    name: "control: capturing to /dev/null",
    target: "40 %",
    measure: () => shareOfIo({ commands: ["capture 0 /dev/null"] }),
  },
];
