// The data path of both drivers. Recipes name these exports.
import { type Burst, Mempool, mbuf, Ring } from "@burstline/core";
import { QueueCounters, type QueueSetup, type RxQueue, type TxQueue, TxStatus } from "@burstline/ethdev";

export interface NullQueueArgs {
  readonly queue: QueueSetup;
  readonly size: number;
  /** The address of the bytes to copy from or to, or 0 to copy nothing. */
  readonly frame: number;
}

export interface RingQueueArgs {
  readonly queue: QueueSetup;
  readonly ring: number;
}

export function noRx(): RxQueue {
  return { receive: () => {}, descriptors: [] };
}

export function nullRx({ queue, size, frame }: NullQueueArgs): RxQueue {
  const pool = Mempool.at(queue.pool);
  const counters = new QueueCounters(queue.counters);
  const { port } = queue;

  function receiveInBulk(burst: Burst): void {
    const { count: first, room } = burst;
    if (pool.allocateBulk(burst, room, size, port)) {
      if (frame !== 0) burst.stamp(frame, size, first);
      counters.add(room, room * size);
    } else {
      counters.addNoMbuf(room);
    }
  }

  function receiveChains(burst: Burst): void {
    while (burst.room > 0) {
      const m = frame === 0 ? pool.allocate(size) : pool.copyIn(frame, size);
      if (m === 0) break;
      mbuf.setPort(m, port);
      burst.push(m);
      counters.add(1, size);
    }
    counters.addNoMbuf(burst.room);
  }

  return { receive: size <= pool.dataRoom ? receiveInBulk : receiveChains };
}

export function nullTx({ queue, frame }: NullQueueArgs): TxQueue {
  const counters = new QueueCounters(queue.counters);
  return {
    transmit(burst) {
      if (frame !== 0) burst.drain(frame);
      counters.add(burst.count, burst.free());
      return TxStatus.Sent;
    },
  };
}

export function ringRx({ queue, ring: address }: RingQueueArgs): RxQueue {
  const ring = Ring.at(address);
  const counters = new QueueCounters(queue.counters);
  return { receive: (burst) => counters.add(ring.dequeueBurst(burst), 0) };
}

export function ringTx({ queue, ring: address }: RingQueueArgs): TxQueue {
  const ring = Ring.at(address);
  const counters = new QueueCounters(queue.counters);
  return {
    transmit(burst) {
      counters.add(ring.enqueueBurst(burst), 0);
      return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
    },
  };
}

export function accountingRingRx({ queue, ring: address }: RingQueueArgs): RxQueue {
  const ring = Ring.at(address);
  const counters = new QueueCounters(queue.counters);
  const { port } = queue;
  return {
    receive(burst) {
      const first = burst.count;
      const packets = ring.dequeueBurst(burst);
      if (packets > 0) counters.add(packets, burst.markReceived(port, first));
    },
  };
}

export function accountingRingTx({ queue, ring: address }: RingQueueArgs): TxQueue {
  const ring = Ring.at(address);
  const counters = new QueueCounters(queue.counters);
  return {
    transmit(burst) {
      // Another thread may free a packet as soon as it is in the ring, so measure first.
      const bytes = burst.bytes();
      const packets = ring.enqueueBurst(burst);
      counters.add(packets, burst.count === 0 ? bytes : bytes - burst.bytes());
      return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
    },
  };
}
