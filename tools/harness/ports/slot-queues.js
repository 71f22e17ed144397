// The queues of the tests' pluggable device.
import { arena, Ring } from "@burstline/core";
import { QueueCounters, TxStatus } from "@burstline/ethdev";

export function rx({ queue, ring }) {
  const counters = new QueueCounters(queue.counters);
  return { receive: (burst) => counters.add(Ring.at(ring).dequeueBurst(burst), 0) };
}

export function tx({ queue, ring, present }) {
  const counters = new QueueCounters(queue.counters);
  return {
    transmit(burst) {
      if (arena.i32[present >> 2] === 0) return TxStatus.Gone;
      counters.add(Ring.at(ring).enqueueBurst(burst), 0);
      return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
    },
  };
}
