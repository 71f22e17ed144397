// node dist/rings.bench.js vector|scalar prints the nanoseconds that receiving and transmitting take for one packet.
// Only the driver's calls are timed. The card's part is played between them.
import { arena } from "@burstline/core";
import { BENCH_FRAME, BENCH_RING, bareQueue, benchPool, timeForwarding } from "@burstline/ring-bench";
import { scalarRx, scalarTx, vectorRx, vectorTx } from "./ice-queues.ts";
import { Limit, RxDescriptor, RxStatus, TxCommand } from "./layout.ts";
import { flagTable } from "./packet-types.ts";
import { RxRing, TxRing } from "./rings.ts";
import { TX_STRIDE } from "./tx.ts";

const { u16, i32 } = arena;

const STRIDE = 32;
const IPV4_UDP = 24;

const pool = benchPool();
const format = { stride: STRIDE, flags: flagTable({ checksums: true, hash: true }) };
const rxRing = new RxRing(bareQueue(pool, BENCH_RING), arena.allocate(4), format);
const txRing = new TxRing(bareQueue(pool, BENCH_RING), arena.allocate(4));
const vector = process.argv[2] === "vector";
let received = 0;

function playCard(frames: number): void {
  for (let step = 0; step < frames; step++) {
    const descriptor = rxRing.args.ring + (received++ % BENCH_RING) * STRIDE;
    u16[(descriptor + RxDescriptor.PacketType) >> 1] = IPV4_UDP;
    u16[(descriptor + RxDescriptor.Length) >> 1] = BENCH_FRAME;
    i32[(descriptor + RxDescriptor.Hash) >> 2] = step;
    u16[(descriptor + RxDescriptor.Status) >> 1] = RxStatus.DD | RxStatus.EOF | RxStatus.L3L4P | RxStatus.RSS_VALID;
  }
  for (let index = 0; index < BENCH_RING; index++) {
    const word = ((txRing.args.ring + index * TX_STRIDE) >> 2) + 2;
    if (i32[word] & TxCommand.RS) i32[word] = TxCommand.Done;
  }
}

rxRing.fill();
timeForwarding({
  rx: (vector ? vectorRx : scalarRx)(rxRing.args),
  tx: (vector ? vectorTx : scalarTx)(txRing.args),
  sent: txRing.queue,
  stretch: BENCH_RING - Limit.Block,
  playCard,
});
