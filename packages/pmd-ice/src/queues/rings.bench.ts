// node dist/rings.bench.js vector|scalar prints the nanoseconds that receiving and transmitting take for one packet.
// Only the driver's calls are timed. The card's part is played between them.
import { setFlagsFromString } from "node:v8";
import { arena, Burst, Mempool } from "@burstline/core";
import { QueueCounters, type QueueSetup } from "@burstline/ethdev";
import { adviseHugePages, isLinux } from "@burstline/linux";
import { scalarRx, scalarTx, vectorRx, vectorTx } from "./ice-queues.ts";
import { RxDescriptor, RxStatus, TxCommand } from "./layout.ts";
import { FIRST_TYPE, flagTable, TypeStep } from "./packet-types.ts";
import { RxRing, TxRing } from "./rings.ts";
import { TX_STRIDE } from "./tx.ts";

const { u16, i32 } = arena;

const RING = 1024;
const STRIDE = 32;
const FRAME = 64;
/** All that the rings can take at once, in whole bursts. */
const STRETCH = RING - 32;
const STRETCHES = 24_000;
const WARM_UP = 8000;

// As on an lcore that runs a pipeline.
setFlagsFromString("--max-inlined-bytecode-size-cumulative=4000");
setFlagsFromString("--max-inlined-bytecode-size-absolute=20000");

const pool = Mempool.create("bench", { count: 8192 });
// As testpmd does.
if (isLinux) adviseHugePages(pool.region);
const queue = (): QueueSetup => ({
  port: 0,
  id: 0,
  pool: pool.address,
  offloads: 0,
  counters: QueueCounters.allocate(),
  descriptors: RING,
  deferredStart: false,
});
const rxRing = new RxRing(queue(), arena.allocate(4), {
  stride: STRIDE,
  flags: flagTable({ checksums: true, hash: true }),
});
const txRing = new TxRing(queue(), arena.allocate(4));
const vector = process.argv[2] === "vector";
const rx = (vector ? vectorRx : scalarRx)(rxRing.args);
const tx = (vector ? vectorTx : scalarTx)(txRing.args);
const burst = new Burst(32);

function playCard(first: number): void {
  for (let step = 0; step < STRETCH; step++) {
    const descriptor = rxRing.args.ring + ((first + step) % RING) * STRIDE;
    u16[(descriptor + RxDescriptor.PacketType) >> 1] = FIRST_TYPE.ipv4 + TypeStep.udp;
    u16[(descriptor + RxDescriptor.Length) >> 1] = FRAME;
    i32[(descriptor + RxDescriptor.Hash) >> 2] = step;
    u16[(descriptor + RxDescriptor.Status) >> 1] = RxStatus.DD | RxStatus.EOF | RxStatus.L3L4P | RxStatus.RSS_VALID;
  }
  for (let index = 0; index < RING; index++) {
    const word = ((txRing.args.ring + index * TX_STRIDE) >> 2) + 2;
    if (i32[word] & TxCommand.RS) i32[word] = TxCommand.Done;
  }
}

function forward(): void {
  for (let done = 0; done < STRETCH; done += burst.capacity) {
    rx.receive(burst);
    tx.transmit(burst);
  }
}

rxRing.fill();
let milliseconds = 0;
for (let stretch = 0; stretch < STRETCHES; stretch++) {
  playCard(stretch * STRETCH);
  const began = performance.now();
  forward();
  if (stretch >= WARM_UP) milliseconds += performance.now() - began;
}
const { packets, bytes } = new QueueCounters(txRing.queue.counters).read();
if (packets !== STRETCHES * STRETCH || bytes !== packets * FRAME)
  throw new Error(`only ${packets} packets were forwarded`);
console.log((milliseconds * 1e6) / ((STRETCHES - WARM_UP) * STRETCH));
