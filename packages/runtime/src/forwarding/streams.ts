import type { Port } from "@burstline/ethdev";
import type { Stream } from "@burstline/graph";

/** Where each port's packets go: to its neighbour, to the next port, or back. */
export type Topology = "paired" | "chained" | "loop";

function partner(topology: Topology, index: number, ports: number): number {
  if (topology === "chained") return (index + 1) % ports;
  return topology === "paired" && (index ^ 1) < ports ? index ^ 1 : index;
}

/** Forwarding by traffic class, on ports that have several. */
export interface ClassForwarding {
  /** A bit for each class whose queues forward. */
  readonly classes: number;
  /** Among how many lcores the queues of one class are divided. */
  readonly lcores: number;
}

/** The lcore of each of so many parts of the work: in equal runs, with the longer runs on the last lcores. */
function deal(total: number, lcores: readonly number[]): number[] {
  const used = lcores.slice(0, total);
  return used.flatMap((lcore, rank) => {
    const longer = rank >= used.length - (total % used.length);
    return new Array<number>(Math.floor(total / used.length) + Number(longer)).fill(lcore);
  });
}

/** As DPDK deals them out: by queue and then by port. */
export function planStreams(
  ports: readonly Port[],
  queues: number,
  topology: Topology,
  lcores: readonly number[],
): Stream[] {
  return deal(ports.length * queues, lcores).map((lcore, number) => {
    const index = number % ports.length;
    const txPort = ports[partner(topology, index, ports.length)];
    return { lcore, rxPort: ports[index], txPort, queue: Math.floor(number / ports.length) };
  });
}

/** A port without DCB has all of its queues in class 0. */
function classOf({ rxPort: { dcb }, queue }: Stream): number {
  const classes = dcb.supported ? dcb.info.classes : [];
  return classes.findLast(({ rx }) => rx.count > 0 && rx.base <= queue)?.trafficClass ?? 0;
}

/** Deals the streams out anew, by port and then by class, so that with enough lcores no class holds up another. */
export function byClass(streams: readonly Stream[], choice: ClassForwarding, lcores: readonly number[]): Stream[] {
  const classes = new Map(streams.map((stream) => [stream, classOf(stream)]));
  const inUse = [...new Set(classes.values())].sort();
  if (inUse.length === 1) return [...streams];
  const parts = [...new Set(streams.map(({ rxPort }) => rxPort))].flatMap((port) =>
    inUse.flatMap((each) => {
      const own = streams.filter((stream) => stream.rxPort === port && classes.get(stream) === each);
      const count = choice.classes & (1 << each) ? Math.min(choice.lcores, own.length) : 0;
      const start = (part: number): number => Math.floor((part * own.length) / count);
      return Array.from({ length: count }, (_, part) => own.slice(start(part), start(part + 1)));
    }),
  );
  return deal(parts.length, lcores).flatMap((lcore, part) => parts[part].map((stream) => ({ ...stream, lcore })));
}

export function lcoresOf(streams: readonly Stream[]): number[] {
  return [...new Set(streams.map(({ lcore }) => lcore))];
}
