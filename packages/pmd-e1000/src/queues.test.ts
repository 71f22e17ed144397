// What QEMU's cards never do, and a guest is too slow to show. The descriptors are written by hand, into plain memory.
import { arena, Burst, Mempool, mbuf, TxFlag } from "@burstline/core";
import { QueueCounters } from "@burstline/ethdev";
import { expect, test } from "vitest";
import { Register, RingRegister, RxStatus, RxWord, TxOption, TxWord } from "./registers.ts";
import { E1000Rx, RxState } from "./rx.ts";
import { E1000Tx } from "./tx.ts";

const { i32 } = arena;
const SIZE = 64;
const pool = Mempool.create("e1000", { count: 1024 });
const block = () => arena.allocate(16384, { purpose: "a test" });

function openQueues(dmaOffset = 0) {
  const [registers, rxRing, txRing, state] = [block(), block(), block(), block()];
  const queue = () => ({ port: 0, pool: pool.address, counters: QueueCounters.allocate(), descriptors: SIZE });
  const [rxQueue, common] = [queue(), { registers, dmaOffset, maxFrame: 9018 }];
  for (let index = 0; index < SIZE; index++) i32[((state + RxState.MBUFS) >> 2) + index] = pool.allocate();
  let [received, sent] = [0, 0];
  return {
    rx: new E1000Rx({ ...common, queue: rxQueue, ring: rxRing, state }),
    tx: new E1000Tx({ ...common, queue: queue(), ring: txRing, size: SIZE, slots: block() }),
    counters: new QueueCounters(rxQueue.counters),
    txRing,
    arrive(length, status) {
      i32[(rxRing >> 2) + 4 * received + RxWord.LENGTH] = length;
      i32[(rxRing >> 2) + 4 * received + RxWord.STATUS] = RxStatus.DD | status;
      received = (received + 1) % SIZE;
    },
    finishSending() {
      for (; sent !== i32[(registers + Register.TDBAL + RingRegister.TAIL) >> 2]; sent = (sent + 1) % SIZE)
        i32[(txRing >> 2) + 4 * sent + TxWord.OPTIONS] |= TxOption.DD;
    },
  };
}

test("a frame with a bad CRC is dropped whole, and the next is received", () => {
  const [{ rx, arrive, counters }, burst] = [openQueues(), new Burst(8)];
  const held = pool.inUse;
  arrive(2048, 0);
  arrive(100, RxStatus.EOP | (1 << 8));
  arrive(61, RxStatus.EOP);
  rx.receive(burst);
  expect([burst.count, burst.free(), counters.read().errors, pool.inUse]).toEqual([1, 61, 1, held]);
});

test("the card is given all 64 bits of a bus address", () => {
  const offset = 2 ** 33 - 4096;
  const [{ tx, txRing }, burst, m] = [openQueues(offset), new Burst(8), pool.allocate(60)];
  burst.push(m);
  tx.transmit(burst);
  expect(Number(arena.view.getBigUint64(txRing, true))).toBe(offset + mbuf.data(m));
});

test("forwarding with offloads allocates nothing once it is warm", async () => {
  const [{ rx, tx, arrive, finishSending, counters }, burst] = [openQueues(2 ** 33), new Burst(1)];
  function forward() {
    arrive(60, RxStatus.EOP | RxStatus.VP | RxStatus.IPCS | (0xe001 << 16));
    rx.receive(burst);
    mbuf.setTxFlags(burst.at(0), TxFlag.IPV4 | TxFlag.IP_CKSUM | TxFlag.UDP_CKSUM | TxFlag.VLAN);
    mbuf.setHeaderLengths(burst.at(0), 14, 20, 8);
    tx.transmit(burst);
    finishSending();
  }
  function bytesForEachPacket() {
    const [bytes, { packets }] = [process.memoryUsage().heapUsed, counters.read()];
    for (let round = 0; round < 10_000; round++) forward();
    return Math.abs(process.memoryUsage().heapUsed - bytes) / (counters.read().packets - packets);
  }
  await expect.poll(bytesForEachPacket, { timeout: 25_000 }).toBeLessThan(0.5);
});
