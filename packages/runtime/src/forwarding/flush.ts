import type { Mempool } from "@burstline/core";
import { DataPlane, type Stream } from "@burstline/graph";
import type { Lcores } from "../eal/lcores.ts";
import { loadEngine } from "./engine.ts";

/** Enough to empty any queue, and an end for a port that never runs dry. */
const FLUSH_PACKETS = 8192;

interface Flushing {
  readonly streams: readonly Stream[];
  readonly pool: Mempool;
}

/** Drops what waits in the streams' receive queues. Gives how many packets that was, by the name of each queue's node. */
export async function flushReceiveQueues(
  { streams: all, pool }: Flushing,
  lcores: Lcores,
  burstSize: number,
): Promise<Map<string, number>> {
  const flushed = new Map<string, number>();
  // What waits in a capture file is not stale, and nor is what has got from there into another port's queue.
  if (all.some(({ rxPort }) => rxPort.capabilities.lossless)) return flushed;
  const streams = all.filter(({ rxPort, queue }) => rxPort.setup?.rx[queue]);
  const { pipeline } = await loadEngine("rxonly");
  // A plane of its own, or a pipeline's node of the same name would count these packets as its work.
  const plane = new DataPlane({ spare: [], get: (id) => lcores.get(id) });
  try {
    await plane.step({ streams, nodes: () => pipeline.nodes, pool, burstSize }, Math.ceil(FLUSH_PACKETS / burstSize));
    for (const [name, { kind, stream, counters }] of Object.entries(plane.nodes())) {
      if (kind !== "receive" || counters.out.out === 0) continue;
      stream.rxPort.countFlushed(counters.out.out);
      flushed.set(name, counters.out.out);
    }
    return flushed;
  } finally {
    await plane.close();
  }
}
