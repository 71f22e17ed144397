// A card spreads frames over all its queues, and those of a queue with no socket go to the host without a word.
import type { LinkState } from "@burstline/linux/kit";
import { channelsOf } from "../host/ethtool.ts";
import { log } from "../host/log.ts";

/** All the ports of this process, since several may share out one interface's queues. */
const ports = new Set<Coverage>();

/** Such as "queue 0" or "queues 0, 2-3", from numbers in rising order. */
function listQueues(queues: readonly number[]): string {
  const firsts = queues.filter((queue, at) => queues[at - 1] !== queue - 1);
  const lasts = queues.filter((queue, at) => queues[at + 1] !== queue + 1);
  const runs = firsts.map((first, run) => (first === lasts[run] ? first : `${first}-${lasts[run]}`));
  return `${queues.length === 1 ? "queue" : "queues"} ${runs.join(", ")}`;
}

/** The queues of an interface that a port hears. Until it first starts, it is taken at the word of its arguments. */
export class Coverage {
  private readonly index: number;
  private readonly first: number;
  private count: number;
  private lastReported = "";

  constructor(index: number, first: number, count: number) {
    this.index = index;
    this.first = first;
    this.count = count;
    ports.add(this);
  }

  /** For a port that has started with `count` receive queues. Warns of the queues that no port hears, if that is news. */
  report(port: string, { name, rxQueues }: LinkState, count: number): void {
    this.count = count;
    const { rx, combined } = channelsOf(name) ?? { rx: 0, combined: rxQueues };
    const total = rx + combined;
    const siblings = [...ports].filter(({ index }) => index === this.index);
    const unheard = [...Array(total).keys()].filter((queue) => !siblings.some((each) => each.hears(queue)));
    const list = unheard.length === 0 ? "" : listQueues(unheard);
    const isNews = list !== this.lastReported;
    for (const each of siblings) each.lastReported = list;
    if (list === "" || !isNews || count === 0) return;
    const takeAll = `give the port ${this.first > 0 ? "start_queue=0," : ""}queue_count=${total} and --rxq=${total}`;
    const shrink = `run \`ethtool -L ${name} ${combined > 0 ? "combined" : "rx"} ${count}\``;
    const remedy = `${takeAll}, or ${this.first > 0 ? "leave start_queue out and " : ""}${shrink}`;
    log.warning(`${port}: it does not hear ${list} of ${name}, whose frames go to the host. To hear all, ${remedy}`);
  }

  close(): void {
    ports.delete(this);
  }

  private hears(queue: number): boolean {
    return queue >= this.first && queue < this.first + this.count;
  }
}
