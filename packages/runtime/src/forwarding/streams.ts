import type { Port } from "@burstline/ethdev";
import type { Stream } from "@burstline/graph";

/** Where each port's packets go: to its neighbour, to the next port, or back. */
export type Topology = "paired" | "chained" | "loop";

function partner(topology: Topology, index: number, ports: number): number {
  if (topology === "chained") return (index + 1) % ports;
  return topology === "paired" && (index ^ 1) < ports ? index ^ 1 : index;
}

/** As DPDK deals them out: by queue and then by port, in equal runs, with the longer runs on the last lcores. */
export function planStreams(
  ports: readonly Port[],
  queues: number,
  topology: Topology,
  lcores: readonly number[],
): Stream[] {
  const total = ports.length * queues;
  const used = lcores.slice(0, total);
  const owners = used.flatMap((lcore, rank) => {
    const longer = rank >= used.length - (total % used.length);
    return new Array<number>(Math.floor(total / used.length) + Number(longer)).fill(lcore);
  });
  return owners.map((lcore, number) => {
    const index = number % ports.length;
    const txPort = ports[partner(topology, index, ports.length)];
    return { lcore, rxPort: ports[index], txPort, queue: Math.floor(number / ports.length) };
  });
}

export function lcoresOf(streams: readonly Stream[]): number[] {
  return [...new Set(streams.map(({ lcore }) => lcore))];
}
