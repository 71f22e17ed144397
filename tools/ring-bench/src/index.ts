// The method by which a card's driver is timed alone.
import { setFlagsFromString } from "node:v8";
import { Burst, Mempool } from "@burstline/core";
import { QueueCounters, type QueueSetup, type RxQueue, type TxQueue } from "@burstline/ethdev";
import { adviseHugePages, isLinux } from "@burstline/linux";

export const BENCH_RING = 1024;
export const BENCH_FRAME = 64;
const STRETCHES = 24_000;
const WARM_UP = 8000;

/** As testpmd makes its own. */
export function benchPool(): Mempool {
  const pool = Mempool.create("bench", { count: 8192, ops: "bucket" });
  if (isLinux) adviseHugePages(pool.region);
  return pool;
}

/** A queue that belongs to no port. */
export function bareQueue(pool: Mempool, descriptors: number, offloads = 0): QueueSetup {
  const counters = QueueCounters.allocate();
  return { port: 3, id: 0, pool: pool.address, offloads, counters, descriptors, deferredStart: false };
}

interface BareRings {
  readonly rx: RxQueue;
  readonly tx: TxQueue;
  readonly sent: QueueSetup;
  /** All the frames that the rings can take at once, in whole bursts. */
  readonly stretch: number;
  /** Receives that many frames, and finishes all that has been sent. This is not timed. */
  playCard(frames: number): void;
}

/** As in a pipeline's code, the queues are constants. */
function forwarder(rings: BareRings): () => void {
  const { rx, tx, stretch } = rings;
  const burst = new Burst(32);
  return () => {
    for (let done = 0; done < stretch; done += burst.capacity) {
      rx.receive(burst);
      tx.transmit(burst);
    }
  };
}

/** Prints the nanoseconds that receiving and transmitting take for one packet. */
export function timeForwarding(rings: BareRings): void {
  // As on an lcore that runs a pipeline.
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=4000");
  setFlagsFromString("--max-inlined-bytecode-size-absolute=20000");
  const { sent, stretch, playCard } = rings;
  const forward = forwarder(rings);
  let milliseconds = 0;
  for (let round = 0; round < STRETCHES; round++) {
    playCard(stretch);
    const began = performance.now();
    forward();
    if (round >= WARM_UP) milliseconds += performance.now() - began;
  }
  const { packets, bytes } = new QueueCounters(sent.counters).read();
  if (packets !== STRETCHES * stretch || bytes !== packets * BENCH_FRAME)
    throw new Error(`only ${packets} packets were forwarded`);
  console.log((milliseconds * 1e6) / ((STRETCHES - WARM_UP) * stretch));
}
