import { arena, Burst, Mempool, mbuf, offload, TxFlag } from "@burstline/core";
import { OffloadFallback } from "@burstline/ethdev/internal";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { EFFORT, hexBytes, internetChecksum, ipFrame, patterned, segmentsOf, tunnelled } from "@burstline/harness";
import fc from "fast-check";
import { afterEach, expect, test } from "vitest";

const pool = Mempool.create("pending", { count: 2048, bufferSize: 128 + 700 });
const header = arena.allocate(1024);
const digest = (frames) => frames.map((frame) => frame.toString("base64"));

afterEach(() => expect(pool.inUse).toBe(0));

function received(bytes, { flags = 1, type = 0, size = 0, start = 0, offset = 16 }) {
  arena.u8.set([flags, type, 0, 0, size & 0xff, size >> 8, start & 0xff, start >> 8, offset, 0], header);
  const m = pool.fromBytes(bytes);
  if (virtioNetHeader.read(header, m)) return m;
  mbuf.free(m);
  return 0;
}

/** Through a burst of this size, so that a packet may be cut in several goes. */
function settled(m, room = 32) {
  const [from, to, fallback, frames] = [new Burst(1), new Burst(room), new OffloadFallback(pool), []];
  for (from.push(m); from.count > 0; to.free()) {
    fallback.move(from, to);
    for (let index = 0; index < to.count; index++) frames.push(Buffer.from(mbuf.toBytes(to.at(index))));
  }
  from.destroy();
  to.destroy();
  return frames;
}

const gsoType = ({ version, protocol }) => (protocol === 17 ? 5 : version === 6 ? 4 : 1);
const WRAPPERS = {
  none: (inner) => inner,
  vxlan: (inner, outer) => tunnelled.vxlan(5, inner, { ...outer, destinationPort: 8472 }),
  geneve: (inner, outer) => tunnelled.geneve(5, inner, outer),
  nvgre: (inner, outer) => tunnelled.nvgre(5, inner, outer),
  ipip: (inner, outer) => ipFrame({ ...outer, protocol: inner[12] === 8 ? 4 : 41, payload: inner.subarray(14) }),
};

test("a long frame becomes the frames that a card would have sent, however often the cutting is interrupted", () => {
  const versions = fc.constantFrom(4, 6);
  const inner = fc.record({
    version: versions,
    protocol: fc.constantFrom(6, 17),
    id: fc.constantFrom(7, 0xfffe),
    sequence: fc.constantFrom(1, 0xffff_f000),
    flags: fc.constantFrom(0x10, 0x99),
    payload: fc.integer({ min: 1, max: 9000 }).map(patterned),
  });
  const outer = fc.record({ version: versions, tags: fc.constantFrom([], [[0x8100, 9]]) });
  const cutting = fc.record({
    size: fc.integer({ min: 50, max: 3000 }),
    room: fc.integer({ min: 1, max: 9 }),
    shared: fc.boolean(),
  });
  fc.assert(
    fc.property(
      inner,
      fc.constantFrom(...Object.values(WRAPPERS)),
      outer,
      cutting,
      (long, wrap, around, { size, room, shared }) => {
        const frame = wrap(ipFrame(long), around);
        const start = frame.length - long.payload.length - (long.protocol === 6 ? 20 : 8);
        const m = received(frame, { type: gsoType(long), size, start });
        const wanted = segmentsOf(long, size).map((each, index) => wrap(ipFrame(each), { ...around, id: 7 + index }));
        expect([offload.segments(m), offload.wireBytes(m), offload.longestFrame(m)]).toEqual([
          wanted.length,
          Buffer.concat(wanted).length,
          wanted[0].length,
        ]);
        if (shared) mbuf.retain(m);
        expect(digest(settled(m, room))).toEqual(digest(wanted));
        if (!shared) return;
        expect(frame.equals(mbuf.toBytes(m))).toBe(true);
        mbuf.free(m);
      },
    ),
    { numRuns: 150 * EFFORT },
  );
});

test.for([
  ["IPv4", 4, ""],
  ["IPv6", 6, ""],
  ["IPv6 with a jumbo option", 6, "0600 c204 000186bc"],
])("BIG TCP over %s is cut into ordinary segments", ([, version, option]) => {
  const long = { version, protocol: 6, flags: 0x18, payload: patterned(100_000) };
  const start = version === 4 ? 34 : 54;
  const empty = ipFrame({ ...long, payload: Buffer.alloc(0) });
  empty.writeUInt16BE(0, version === 4 ? 16 : 18);
  if (option) empty[20] = 0;
  const frame = Buffer.concat([empty.subarray(0, start), hexBytes(option), empty.subarray(start), long.payload]);
  const m = received(frame, { type: gsoType(long), size: 1400, start: start + (option ? 8 : 0) });
  expect(digest(settled(m, 10))).toEqual(digest(segmentsOf(long, 1400).map(ipFrame)));
});

test("a header that does not fit its frame is refused", () => {
  const tcp = ipFrame({ protocol: 6 });
  const good = { type: 1, size: 10, start: 34 };
  const reads = (change, frame = tcp) => {
    const m = received(frame, { ...good, ...change });
    mbuf.free(m);
    return m !== 0;
  };
  expect([reads({}), reads({ flags: 0 })]).toEqual([true, true]);
  for (const change of [{ size: 0 }, { type: 5 }, { type: 3 }, { start: 84 }, { type: 0, start: tcp.length - 17 }])
    expect(reads(change)).toBe(false);
  expect(reads({}, tcp.subarray(0, 50))).toBe(false);
});

test("no header and no frame, however they disagree, make the cutter leave its mbufs or lose any", () => {
  const frames = Object.values(WRAPPERS).flatMap((wrap) =>
    [4, 6].map((version) => wrap(ipFrame({ version, protocol: 6, payload: patterned(300) }), { version })),
  );
  const damage = fc.array(fc.tuple(fc.nat(140), fc.nat(255)), { maxLength: 4 });
  const told = fc.record({
    flags: fc.nat(1),
    type: fc.constantFrom(0, 1, 4, 5),
    size: fc.constantFrom(9, 100, 65535),
    start: fc.constantFrom(0, 34, 54, 76, 84, 94, 116, 124, 500),
    offset: fc.constantFrom(6, 8, 16),
  });
  fc.assert(
    fc.property(fc.constantFrom(...frames), damage, fc.nat(500), told, (sound, changes, length, fields) => {
      const frame = Buffer.from(sound.subarray(0, length));
      for (const [at, value] of changes) frame[at] = value;
      const m = received(frame, fields);
      for (const each of m === 0 ? [] : settled(m, 3)) expect(each.length).toBeLessThanOrEqual(frame.length);
      expect(pool.inUse).toBe(0);
    }),
    { numRuns: 1000 * EFFORT },
  );
});

/** With only the pseudo-header's sum in its checksum field. */
function unfinished(udp) {
  const pseudoHeader = Buffer.concat([udp.subarray(26, 34), Buffer.of(0, 17), udp.subarray(38, 40)]);
  const frame = Buffer.from(udp);
  frame.writeUInt16BE(0xffff - internetChecksum(pseudoHeader), 40);
  return frame;
}

test("an ordinary packet's checksum stays pending, and any other is finished at once", () => {
  const udp = ipFrame({ payload: patterned(2000) });
  const ordinary = received(unfinished(udp), { start: 34, offset: 6 });
  expect(mbuf.txFlags(ordinary)).toBe(TxFlag.PENDING | TxFlag.IPV4 | TxFlag.UDP_CKSUM);
  expect(settled(ordinary)).toEqual([udp]);

  const padded = (frame) => Buffer.concat([frame, Buffer.alloc(3)]);
  const other = received(padded(unfinished(udp)), { start: 34, offset: 6 });
  expect([offload.isPending(other), settled(other)]).toEqual([false, [padded(udp)]]);
  // RFC 3720 gives the CRC of 32 zero bytes.
  expect(settled(received(Buffer.alloc(32), { offset: 8 }))[0].subarray(8, 12)).toEqual(hexBytes("aa 36 91 8a"));
});

test("the header that is written for a packet has what Linux would have written", () => {
  const udp = ipFrame({ payload: patterned(2000) });
  const m = received(udp, { type: 5, size: 600, start: 34, offset: 6 });
  mbuf.read(m, 0, 42, header + 10);
  virtioNetHeader.write(header, 10, m, header + 10, 0);
  mbuf.free(m);
  const wanted = Buffer.concat([hexBytes("01 05 2a00 5802 2200 0600"), unfinished(udp).subarray(0, 42)]);
  expect(Buffer.from(arena.u8.slice(header, header + 52))).toEqual(wanted);
});
