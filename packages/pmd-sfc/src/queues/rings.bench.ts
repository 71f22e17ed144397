// node dist/rings.bench.js RX TX MERGED prints the nanoseconds that receiving and transmitting take for one packet,
// when each event is for MERGED of them. Only the driver's calls are timed. The card's part is played between them.
import { arena } from "@burstline/core";
import { Entry, EntryValue } from "@burstline/ef10-registers";
import { BENCH_FRAME, BENCH_RING, bareQueue, benchPool, timeForwarding } from "@burstline/ring-bench";
import { bufferAt, EventWriter, wordsOf } from "./bare-card.ts";
import { DATAPATH_TABLE } from "./datapaths.ts";
import { Prefix, SuperPrefix } from "./layout.ts";
import { RxRing, TxRing } from "./rings.ts";
import { plainRx, plainTx, vectorRx, vectorTx } from "./sfc-queues.ts";

const { u16, i32 } = arena;

const [rxName, txName, perEvent] = process.argv.slice(2);
const merged = Number(perEvent);
const rxPath = DATAPATH_TABLE.rx.find(({ name }) => name === rxName);
const txPath = DATAPATH_TABLE.tx.find(({ name }) => name === txName);
if (!rxPath || !txPath) throw new Error("no such datapath");
const { superBuffers } = rxPath;

const pool = benchPool();
const { blockSize, region } = pool;
const rxRing = new RxRing(bareQueue(pool, BENCH_RING), arena.allocate(4), { ...rxPath, hash: true, padding: 64 });
const txRing = new TxRing(bareQueue(pool, BENCH_RING), arena.allocate(16) + 8, {
  ...txPath,
  checksums: 0,
  tags: false,
});
const rxEvents = new EventWriter(rxRing.events);
const txEvents = new EventWriter(txRing.events);
const [rxLow, rxHigh] = wordsOf({
  RX_BYTES: Prefix.Size + BENCH_FRAME,
  RX_L3_CLASS: EntryValue.L3_CLASS_IP4,
  RX_L4_CLASS: EntryValue.L4_CLASS_UDP,
});
const [superPrefix] = wordsOf({ ESSB_RX_PREFIX_DATA_LEN: BENCH_FRAME, ESSB_RX_PREFIX_HASH_VALID: true });
const [, txHigh] = wordsOf({ TX_CODE: EntryValue.EV_CODE_TX_EV });
let received = 0;
let sent = 0;

function playCard(frames: number): void {
  for (let step = 1; step <= frames; step++) {
    const buffer = bufferAt(rxRing, received++, blockSize, region.stride);
    if (superBuffers) i32[(buffer + SuperPrefix.Word) >> 2] = superPrefix;
    else u16[(buffer + Prefix.Length) >> 1] = BENCH_FRAME;
    i32[(buffer + (superBuffers ? SuperPrefix.Hash : Prefix.Hash)) >> 2] = step;
    const count = (received - Number(superBuffers)) & 0xf;
    if (step % merged === 0 || step === frames)
      rxEvents.post(rxLow, rxHigh | (count << (Entry.RX_DSC_PTR_LBITS[0] - 32)));
  }
  const end = i32[txRing.args.doorbell >> 2];
  for (let step = 1; sent !== end; step++) {
    const index = sent;
    sent = (sent + 1) % txRing.args.size;
    if (step % merged === 0 || sent === end) txEvents.post(index, txHigh);
  }
}

rxRing.begin();
txRing.begin();
timeForwarding({
  rx: (rxPath.kernels ? vectorRx : plainRx)(rxRing.args),
  tx: (txPath.kernels ? vectorTx : plainTx)(txRing.args),
  sent: txRing.queue,
  // Super-buffers are given back 256 mbufs at a time, so that is how many the card may be without.
  stretch: superBuffers ? 768 : 992,
  playCard,
});
