// What QEMU's card never does, and a guest is too slow to show. The completions are written by hand, into plain memory.
import { arena, Burst, Mempool, mbuf, RxFlag, TxFlag } from "@burstline/core";
import { QueueCounters } from "@burstline/ethdev";
import { expect, test } from "vitest";
import { Completion, Doorbell, QueueEntry } from "./layout.ts";
import { RxBuffers, Vmxnet3Rx } from "./rx.ts";
import { RxTally, readTally, TxTally, txTallies } from "./tallies.ts";
import { Vmxnet3Tx } from "./tx.ts";

const { i32, u8, view } = arena;
const SIZE = 32;
const OFFSET = 2 ** 33 - 4096;
const WHOLE = Completion.SOP | Completion.EOP;
const pool = Mempool.create("vmxnet3", { count: 1024 });
const memory = () => arena.allocate(8192, { purpose: "a test" });
const setup = () => ({ id: 0, port: 0, pool: pool.address, counters: QueueCounters.allocate(), descriptors: SIZE });

/** Returns a function that writes a ring's next completion. */
function completer(ring, size) {
  let position = 0;
  return (place, length = 0, status = 0) => {
    const words = (ring >> 2) + 4 * (position % size);
    i32[words + Completion.INDEX_WORD] = place;
    i32[words + Completion.LENGTH_WORD] = length;
    i32[words + Completion.STATUS_WORD] = status | (position < size ? 1 << 31 : 0);
    position = (position + 1) % (2 * size);
  };
}

function openRx() {
  const [completions, state, doorbells, entry, tallies, ...buffers] = Array.from({ length: 7 }, memory);
  const addresses = { completions, state, doorbells, entry, tallies, buffers };
  const args = { queue: setup(), ...addresses, dmaOffset: OFFSET, maxFrame: 9018 };
  for (const ring of [0, 1]) new RxBuffers(args, ring).fill();
  const counters = new QueueCounters(args.queue.counters);
  return {
    ...args,
    counters,
    rx: new Vmxnet3Rx(args),
    burst: new Burst(8),
    complete: completer(completions, 2 * SIZE),
  };
}

function openTx(queue) {
  const [ring, slots, state, completions, doorbells, tallies] = Array.from({ length: 6 }, memory);
  const args = { queue, size: SIZE, ring, slots, state, completions, doorbells, tallies, dmaOffset: OFFSET };
  return { tx: new Vmxnet3Tx(args), sent: completer(completions, SIZE), tallies: txTallies(tallies, 0) };
}

test("a bad frame, one with no end and a completion outside the ring each cost one error, and no mbuf", () => {
  const { rx, burst, complete, counters } = openRx();
  const held = pool.inUse;
  complete(WHOLE, 60 | Completion.ERR);
  complete(Completion.SOP | 1, 2048);
  complete(WHOLE | 4000, 60);
  complete(WHOLE | 2, 61);
  rx.receive(burst);
  expect([burst.count, burst.free(), counters.read().errors, pool.inUse]).toEqual([1, 61, 3, held]);
});

test("of the frames that a host calls bad, those with a wrong FCS are counted apart", () => {
  const { rx, burst, complete, tallies } = openRx();
  complete(WHOLE, 60 | Completion.ERR);
  for (const index of [1, 2]) complete(WHOLE | index, 60 | Completion.ERR, Completion.FCS);
  complete(WHOLE | 3, 60);
  rx.receive(burst);
  expect([RxTally.drop_err, RxTally.drop_fcs].map((at) => readTally(tallies + at))).toEqual([3, 1]);
});

test("a chain too long even for a copy is counted, and so is each burst that finds the ring full", () => {
  const small = Mempool.create("small", { count: 256, bufferSize: 128 + 256 });
  const [{ tx, tallies }, burst] = [openTx({ ...setup(), pool: small.address }), new Burst(8)];
  for (const length of [16 * 256 + 1, 16 * 256, 16 * 256]) burst.push(small.allocate(length));
  tx.transmit(burst);
  tx.transmit(burst);
  const counts = [TxTally.drop_too_many_segs, TxTally.tx_ring_full].map((at) => readTally(tallies + at));
  expect([burst.count, ...counts]).toEqual([1, 1, 2]);
});

test("a host's verdict on bad checksums is passed on, but not for a fragment's transport", () => {
  const { rx, burst, complete } = openRx();
  complete(WHOLE, 60, Completion.V4 | Completion.UDP);
  complete(WHOLE | 1, 60, Completion.V4 | Completion.IPC | Completion.UDP | Completion.FRG);
  rx.receive(burst);
  const flags = [0, 1].map((index) => mbuf.rxFlags(burst.at(index)));
  expect(flags).toEqual([RxFlag.IP_CKSUM_BAD | RxFlag.L4_CKSUM_BAD, RxFlag.IP_CKSUM_GOOD]);
});

test("a host has 64-bit addresses, and hears of new buffers if it asks to", () => {
  const { rx, burst, complete, entry, doorbells, buffers } = openRx();
  const address = Number(view.getBigUint64(buffers[0], true));
  u8[entry + QueueEntry.UPDATE_RX_PROD] = 1;
  for (const index of [0, 1, 2]) complete(WHOLE | index, 60);
  rx.receive(burst);
  expect([address, i32[(doorbells + Doorbell.RXPROD) >> 2]]).toEqual([OFFSET + mbuf.data(burst.at(0)), 2]);
});

test("a packet's way in and out, with offloads, allocates nothing once it is warm", async () => {
  const { rx, burst, complete } = openRx();
  const queue = setup();
  const { tx, sent } = openTx(queue);
  const PACKETS = 300 * SIZE;
  function pass(index) {
    complete(WHOLE | index, 60 | Completion.TS | (0xe001 << 16), Completion.V4 | Completion.UDP);
    rx.receive(burst);
    mbuf.setHeaderLengths(burst.at(0), 14, 20, 8);
    mbuf.setTxFlags(burst.at(0), TxFlag.IPV4 | TxFlag.IP_CKSUM | TxFlag.UDP_CKSUM | TxFlag.VLAN);
    tx.transmit(burst);
    sent(index);
  }
  const heapGrowth = () => {
    const before = process.memoryUsage().heapUsed;
    for (let packet = 0; packet < PACKETS; packet++) pass(packet % SIZE);
    return Math.abs(process.memoryUsage().heapUsed - before);
  };
  await expect.poll(heapGrowth, { timeout: 25_000 }).toBeLessThan(PACKETS / 2);
  expect(new QueueCounters(queue.counters).read().packets).toBeGreaterThanOrEqual(PACKETS);
});
