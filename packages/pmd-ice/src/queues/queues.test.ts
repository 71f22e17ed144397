// Both paths on bare rings, with the test in the card's place.
import { arena, Burst, Mempool, mbuf, packetTypeNames, TxFlag } from "@burstline/core";
import { QueueCounters } from "@burstline/ethdev";
import { bareQueue } from "@burstline/ring-bench";
import fc from "fast-check";
import { expect, test } from "vitest";
import { scalarRx, scalarTx, vectorRx, vectorTx } from "./ice-queues.ts";
import { RxStatus, TxCommand } from "./layout.ts";
import { flagTable, packetTypeTable } from "./packet-types.ts";
import { RxRing, TxRing } from "./rings.ts";

const { u8, u16, i32 } = arena;
const SIZE = 64;
const WHOLE = RxStatus.DD | RxStatus.EOF;
const pool = Mempool.create("rings", { count: 1024 });
const foreign = Mempool.create("foreign", { count: 256 });
const tail = arena.allocate(4);
const flags = flagTable({ checksums: true, hash: true });

const queue = () => bareQueue(pool, SIZE);

function finish(ring, burst, seen) {
  const counts = new QueueCounters(ring.queue.counters).read();
  arena.free(ring.queue.counters);
  burst.destroy();
  ring.destroy();
  expect([pool.inUse, foreign.inUse]).toEqual([0, 0]);
  return { seen, counts };
}

function receiveAll(make, stride, capacity, groups) {
  const ring = new RxRing(queue(), tail, { stride, flags });
  const burst = new Burst(capacity);
  const seen = [];
  let head = 0;
  ring.fill();
  for (const group of groups) {
    for (const { type, length, status, tag, hash } of group) {
      expect(head).not.toBe(i32[tail >> 2]);
      const at = ring.args.ring + head * stride;
      u8[i32[at >> 2]] = hash;
      u16.set([2, type, length, 0, status | RxStatus.DD, tag, hash, hash >> 16], at >> 1);
      head = (head + 1) % SIZE;
    }
    do {
      burst.free();
      make(ring.args).receive(burst);
      for (let index = 0; index < burst.count; index++) {
        const fields = [
          "length",
          "dataLength",
          "segments",
          "port",
          "packetType",
          "rxFlags",
          "txFlags",
          "rssHash",
          "vlanTci",
        ];
        const m = burst.at(index);
        seen.push({ ...Object.fromEntries(fields.map((name) => [name, mbuf[name](m)])), first: u8[mbuf.data(m)] });
      }
    } while (burst.count > 0);
  }
  return finish(ring, burst, seen);
}

function transmitAll(make, groups) {
  const ring = new TxRing(queue(), tail);
  const burst = new Burst(32);
  const seen = [];
  let head = 0;
  i32[tail >> 2] = 0;
  for (const group of groups) {
    for (const { sizes, from, tag } of group) {
      const [packet, ...rest] = sizes.map((size) => from.fromBytes(new Uint8Array(size).fill(size)));
      for (const m of rest) mbuf.chain(packet, m);
      mbuf.setTxFlags(packet, tag ? TxFlag.VLAN : 0);
      mbuf.setVlanTci(packet, tag);
      burst.push(packet);
    }
    while (burst.count > 0) {
      make(ring.args).transmit(burst);
      for (; head !== i32[tail >> 2]; head = (head + 1) % SIZE) {
        const word = (ring.args.ring >> 2) + 4 * head;
        const [address, ...words] = i32.subarray(word, word + 4);
        expect((address - pool.region.address) >>> 0).toBeLessThan(pool.region.length);
        seen.push([u8[address], ...words]);
        if (words[1] & TxCommand.RS) i32[word + 2] = TxCommand.Done;
      }
    }
  }
  return finish(ring, burst, seen);
}

const mostly = (usual, rare) => fc.oneof({ weight: 12, arbitrary: usual }, { weight: 1, arbitrary: rare });
const groupsOf = (item) => fc.array(fc.array(item, { maxLength: 31, size: "max" }), { maxLength: 10 });

test("the vector path receives what the scalar path does, whatever the card writes", () => {
  const descriptor = fc.record({
    type: fc.nat(0xffff),
    length: mostly(fc.integer({ min: 14, max: 2048 }), fc.oneof(fc.nat(14), fc.nat(0xffff))),
    status: mostly(
      fc.nat(0xffff).map((bits) => (bits | WHOLE) & ~RxStatus.RXE),
      fc.nat(0xffff),
    ),
    tag: fc.nat(0xffff),
    hash: fc.integer(),
  });
  fc.assert(
    fc.property(fc.constantFrom(16, 32), fc.integer({ min: 1, max: 40 }), groupsOf(descriptor), (...args) => {
      expect(receiveAll(vectorRx, ...args)).toEqual(receiveAll(scalarRx, ...args));
    }),
  );
});

test("a frame that overruns its buffer, has too many buffers or has an error is dropped whole", () => {
  const part = (length, status = 0) => ({ type: 24, length, status, tag: 0, hash: 0 });
  const frames = [
    [part(2049), part(60, WHOLE)],
    [...new Array(5).fill(part(2048)), part(60, WHOLE)],
    [part(60, WHOLE | RxStatus.RXE)],
    [part(2048), part(100, WHOLE)],
  ];
  expect(receiveAll(vectorRx, 32, 32, frames)).toMatchObject({
    seen: [{ length: 2148, segments: 2, port: 3 }],
    counts: { packets: 1, errors: 3 },
  });
});

test("the vector path sends what the scalar path does, and only from the port's pool", () => {
  const size = mostly(fc.integer({ min: 17, max: 2048 }), fc.nat(17));
  const packet = fc.record({
    sizes: mostly(fc.tuple(size), fc.array(size, { minLength: 2, maxLength: 10 })),
    from: mostly(fc.constant("own"), fc.constant("foreign")),
    tag: mostly(fc.constant(0), fc.nat(0xffff)),
  });
  fc.assert(
    fc.property(groupsOf(packet), (named) => {
      const groups = named.map((group) =>
        group.map((each) => ({ ...each, from: each.from === "own" ? pool : foreign })),
      );
      const scalar = transmitAll(scalarTx, groups);
      const lengths = groups.flat().map(({ sizes }) => sizes.reduce((sum, each) => sum + each));
      expect(scalar.counts.packets).toBe(lengths.filter((length) => length >= 17 && length <= 9724).length);
      expect(transmitAll(vectorTx, groups)).toEqual(scalar);
    }),
  );
});

test.each([
  [26, "L2_ETHER L3_IPV4_EXT_UNKNOWN L4_TCP"],
  [72, "L2_ETHER L3_IPV4_EXT_UNKNOWN TUNNEL_GRENAT INNER_L2_ETHER INNER_L3_IPV6_EXT_UNKNOWN INNER_L4_ICMP"],
  [97, "L2_ETHER L3_IPV6_EXT_UNKNOWN TUNNEL_IP INNER_L3_IPV4_EXT_UNKNOWN INNER_L4_UDP"],
  [311, "L2_ETHER_PPPOE L3_IPV6_EXT_UNKNOWN L4_TCP"],
  [349, "L2_ETHER L3_IPV6_EXT_UNKNOWN TUNNEL_GTPU INNER_L3_IPV6_EXT_UNKNOWN INNER_L4_TCP"],
  [161, "L2_ETHER L3_IPV6_EXT_UNKNOWN L4_NONFRAG"],
  [405, "L2_ETHER L3_IPV4_EXT_UNKNOWN L4_UDP"],
  [465, "L2_ETHER L3_IPV4_EXT_UNKNOWN TUNNEL_GRENAT INNER_L3_IPV6_EXT_UNKNOWN INNER_L4_UDP"],
  [25, ""],
])("packet type %i is %s", (number, names) => expect(packetTypeNames(packetTypeTable()[number]).join(" ")).toBe(names));
