// The kernels and their twins on bare rings, with the test in the card's place.
import { arena, Burst, Mempool, mbuf, TxFlag } from "@burstline/core";
import { Entry, EntryValue, McdiEvent, McdiEventValue } from "@burstline/ef10-registers";
import { QueueCounters, TxOffload, TxStatus } from "@burstline/ethdev";
import { EFFORT } from "@burstline/harness";
import { bareQueue } from "@burstline/ring-bench";
import fc from "fast-check";
import { expect, test } from "vitest";
import { encode, readField } from "../mcdi/message.ts";
import { bufferAt, EventWriter, wordsOf } from "./bare-card.ts";
import { RxRing, TxRing } from "./rings.ts";
import { plainRx, plainTx, vectorRx, vectorTx } from "./sfc-queues.ts";

const { u8, u16, i32 } = arena;
const RUNS = { numRuns: 25 * EFFORT };
const FIELDS = "length dataLength segments refCount headroom port packetType rxFlags txFlags rssHash".split(" ");
const pool = Mempool.create("rings", { count: 2048, ops: "bucket" });
const foreign = Mempool.create("foreign", { count: 512 });
const doorbell = arena.allocate(16) + 8;

function finish(ring, burst, seen) {
  const counts = new QueueCounters(ring.queue.counters).read();
  const { fault } = ring.events;
  arena.free(ring.queue.counters);
  burst.destroy();
  ring.destroy();
  expect([pool.inUse, foreign.inUse]).toEqual([0, 0]);
  return { seen, counts, fault };
}

/** Each event has the lengths in its buffers' prefixes, and its own fields. */
function receiveAll(make, superBuffers, capacity, groups) {
  const format = { superBuffers, classification: superBuffers ? "rich" : "inner", hash: true, padding: 64 };
  const ring = new RxRing(bareQueue(pool, 512), doorbell, format);
  const writer = new EventWriter(ring.events);
  const burst = new Burst(capacity);
  const seen = [];
  let head = 0;
  ring.begin();
  for (const group of groups) {
    for (const { lengths, bits = 0, ...fields } of group) {
      for (const length of lengths) {
        const at = bufferAt(ring, head++, pool.blockSize, pool.region.stride);
        i32.set([superBuffers ? length | (bits << 16) : head, head], at >> 2);
        if (!superBuffers) u16[(at + 8) >> 1] = lengths.length > 1 ? length : 0;
      }
      const count = (head - Number(superBuffers)) & 15;
      writer.post(...wordsOf({ RX_BYTES: ((lengths[0] ?? 0) + 14) & 0x3fff, RX_DSC_PTR_LBITS: count, ...fields }));
    }
    do {
      burst.free();
      make(ring.args).receive(burst);
      for (let index = 0; index < burst.count; index++) {
        const names = superBuffers ? [...FIELDS, "mark"] : FIELDS;
        seen.push(names.map((name) => `${name}=${mbuf[name](burst.at(index))}`).join(" "));
      }
    } while (burst.count > 0);
  }
  return finish(ring, burst, seen);
}

function packetOf({ sizes, from, flags = 0, tag = 0, shared }) {
  const [packet, ...rest] = sizes.map((size) =>
    (from === "foreign" ? foreign : pool).fromBytes(Buffer.alloc(size, size)),
  );
  for (const m of rest) mbuf.chain(packet, m);
  mbuf.setTxFlags(packet, flags);
  mbuf.setVlanTci(packet, tag);
  if (!shared) return packet;
  const clone = pool.clone(packet);
  mbuf.free(packet);
  return clone;
}

/** Returns each frame's length and first byte, and the options that were in force for it. */
function transmitAll(make, merged, groups, abilities = {}) {
  const all = { checksums: 0xc3, tags: true, anyMbufs: true, ...abilities };
  const ring = new TxRing(bareQueue(pool, 64, TxOffload.TCP_TSO), doorbell, all);
  const writer = new EventWriter(ring.events);
  const burst = new Burst(32);
  const seen = [];
  const options = {};
  let [head, length, first] = [0, 0, 0];
  ring.begin();
  for (const group of groups) {
    for (const each of group) burst.push(packetOf(each));
    while (burst.count > 0) {
      make(ring.args).transmit(burst);
      for (; head !== i32[doorbell >> 2]; head = (head + 1) % 512) {
        const get = (name) => readField(u8.subarray(ring.args.ring + 8 * head), Entry[name]);
        const address = i32[(ring.args.ring >> 2) + 2 * head];
        if (!get("TX_DESC_IS_OPT")) {
          expect((address - pool.region.address) >>> 0 < pool.region.length).toBe(true);
          if (length === 0) first = u8[address];
          length += get("TX_KER_BYTE_CNT");
          if (get("TX_KER_CONT")) continue;
          seen.push({ length, first, ...options });
          length = 0;
          const last = (head + 1) % 512 === i32[doorbell >> 2];
          if (last || seen.length % merged === 0) writer.post(head, EntryValue.EV_CODE_TX_EV << 28);
        } else if (get("TX_OPTION_TYPE") === EntryValue.TX_OPTION_DESC_VLAN) {
          options.tag = get("TX_VLAN_OP") ? get("TX_VLAN_TAG1") : undefined;
        } else options.checksums = [get("TX_OPTION_IP_CSUM"), get("TX_OPTION_UDP_TCP_CSUM")];
      }
    }
  }
  return finish(ring, burst, seen);
}

const mostly = (usual, rare, weight = 12) => fc.oneof({ weight, arbitrary: usual }, { weight: 1, arbitrary: rare });
const groupsOf = (item, maxLength, groups) =>
  fc.array(fc.array(item, { maxLength, size: "max" }), { maxLength: groups, size: "max" });
const rarely = mostly(fc.constant(0), fc.constant(1), 40);

test.each([false, true])(
  "the kernels receive what their twin does, whatever the card writes (blocks: %s)",
  (blocks) => {
    const length = mostly(
      fc.integer({ min: 14, max: 2034 }),
      fc.oneof(fc.nat(14), fc.nat(0xffff), fc.constant(2041)),
      60,
    );
    const errors = "CONT PARSE_INCOMPLETE ECRC_ERR TRUNC_ERR IPCKSUM_ERR TCPUDP_CKSUM_ERR IP_INNER_CHKSUM_ERR".split(
      " ",
    );
    const event = fc.record({
      lengths: fc.oneof(fc.tuple(length), fc.array(length, { maxLength: 15, size: "max" })),
      bits: fc.nat(0xffff),
      RX_ENCAP_HDR: fc.nat(3),
      RX_ETH_TAG_CLASS: fc.nat(7),
      RX_L3_CLASS: fc.nat(7),
      RX_L4_CLASS: fc.nat(3),
      ...Object.fromEntries(errors.map((name) => [`RX_${name}`, rarely])),
    });
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 40 }), groupsOf(event, 16, 40), (capacity, groups) => {
        expect(receiveAll(vectorRx, blocks, capacity, groups)).toEqual(receiveAll(plainRx, blocks, capacity, groups));
      }),
      RUNS,
    );
  },
);

test("a frame that overruns its buffer, is damaged or is cut short is dropped whole", () => {
  const part = (bytes, fields) => ({ lengths: [0], RX_BYTES: bytes, ...fields });
  const events = [
    [part(2049, { RX_CONT: 1 }), part(60)],
    [part(2048, { RX_CONT: 1 }), part(60, { RX_ECRC_ERR: 1 })],
    [part(2048, { RX_CONT: 1 }), { lengths: [] }],
    [{ lengths: [60, 2035, 13, 2034] }],
    [part(2048, { RX_CONT: 1 }), part(100)],
  ];
  const { seen, counts } = receiveAll(vectorRx, false, 32, events);
  expect(seen.map((line) => line.split(" ", 3).join(" "))).toEqual([
    "length=60 dataLength=60 segments=1",
    "length=2034 dataLength=2034 segments=1",
    "length=2134 dataLength=2034 segments=2",
  ]);
  expect(counts).toMatchObject({ packets: 3, errors: 4 });
});

test("the kernels send what their twin does, with each packet's own options, and only from the port's pool", () => {
  const size = mostly(fc.integer({ min: 14, max: 2048 }), fc.nat(14), 30);
  const packet = fc.record({
    sizes: mostly(fc.tuple(size), fc.array(size, { minLength: 2, maxLength: 6 }), 30),
    from: mostly(fc.constant("own"), fc.constant("foreign"), 30),
    flags: mostly(fc.constant(0), fc.constantFrom(TxFlag.VLAN, TxFlag.IP_CKSUM, TxFlag.UDP_CKSUM), 20),
    tag: fc.nat(0xffff),
    shared: rarely,
  });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 20 }), groupsOf(packet, 32, 50), (merged, groups) => {
      const wanted = groups.flat().map(({ sizes, flags, tag }) => ({
        length: sizes.reduce((sum, each) => sum + each),
        first: sizes.find(Boolean) & 0xff,
        checksums: [Number(flags === TxFlag.IP_CKSUM), Number(flags === TxFlag.UDP_CKSUM)],
        tag: flags === TxFlag.VLAN ? (tag >> 8) | ((tag & 0xff) << 8) : undefined,
      }));
      const plain = transmitAll(plainTx, merged, groups);
      expect(plain.seen).toEqual(wanted.filter(({ length }) => length >= 14 && length <= 9236));
      expect(transmitAll(vectorTx, merged, groups)).toEqual(plain);
    }),
    { numRuns: 12 * EFFORT },
  );
});

test("what a datapath cannot send counts as an error", () => {
  const packets = [
    { sizes: [60, 60] },
    { sizes: [60], from: "foreign" },
    { sizes: [60], flags: TxFlag.VLAN },
    { sizes: [61] },
  ];
  expect(transmitAll(vectorTx, 1, [packets], { anyMbufs: false, tags: false })).toMatchObject({
    seen: [{ length: 61 }],
    counts: { packets: 1, errors: 3 },
  });
});

function mcdiEvent(CODE) {
  const event = encode(McdiEvent, { EV_CODE: EntryValue.EV_CODE_MCDI_EV, CODE, DATA: 0x3000 }, 8);
  return [event.readInt32LE(0), event.readInt32LE(4)];
}

test.each([
  [plainTx, mcdiEvent(McdiEventValue.CODE_TX_ERR), "the event TX_ERR (0x3000)"],
  [vectorTx, mcdiEvent(McdiEventValue.CODE_TX_ERR), "the event TX_ERR (0x3000)"],
  [vectorTx, wordsOf({ TX_CODE: EntryValue.EV_CODE_TX_EV, TX_DESCR_INDX: 9 }), "an impossible event"],
])("a transmit queue stops at an error, or at an event for what it never sent", (make, event, fault) => {
  const ring = new TxRing(bareQueue(pool, 64), doorbell, { checksums: 0, tags: false, anyMbufs: true });
  const burst = new Burst(4);
  ring.begin();
  pool.allocateBulk(burst, 4, 60);
  expect(make(ring.args).transmit(burst)).toBe(TxStatus.Sent);
  new EventWriter(ring.events).post(...event);
  pool.allocateBulk(burst, 4, 60);
  expect(make(ring.args).transmit(burst)).toBe(TxStatus.Full);
  expect(finish(ring, burst).fault).toBe(fault);
});

test.each([plainRx, vectorRx])(
  "a receive queue stops at an error, or at an event for buffers that it never gave",
  (make) => {
    const format = { superBuffers: false, classification: "inner", hash: false, padding: 64 };
    const eights = Array.from({ length: 9 }, (_, nth) => wordsOf({ RX_DSC_PTR_LBITS: nth % 2 ? 0 : 8 }));
    for (const [events, count, fault] of [
      [[eights[0], mcdiEvent(McdiEventValue.CODE_RX_ERR), eights[1]], 8, "the event RX_ERR (0x3000)"],
      [eights, 64, "an impossible event"],
    ]) {
      const ring = new RxRing(bareQueue(pool, 64), doorbell, format);
      const writer = new EventWriter(ring.events);
      const burst = new Burst(128);
      ring.begin();
      for (let nth = 0; nth < 64; nth++) u16[(bufferAt(ring, nth) + 8) >> 1] = 60;
      for (const event of events) writer.post(...event);
      make(ring.args).receive(burst);
      make(ring.args).receive(burst);
      expect([burst.count, finish(ring, burst).fault]).toEqual([count, fault]);
    }
  },
);
