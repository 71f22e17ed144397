import { arena, Mempool, mbuf } from "@burstline/core";
import { EFFORT, hexBytes, internetChecksum, ipFrame } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { finishChecksum, Segmenter } from "./virtio-net.ts";

const pool = Mempool.create("segments", { count: 64 });
const header = arena.allocate(70_000);
const frame = header + 10;

function place(bytes, { type = 0, size = 0, start, offset }) {
  arena.u8.set([1, type, 0, 0, size & 0xff, size >> 8, start & 0xff, start >> 8, offset, 0], header);
  arena.u8.set(bytes, frame);
}

test("a large frame becomes the frames that a card would have sent", () => {
  const shape = fc.record({
    version: fc.constantFrom(4, 6),
    protocol: fc.constantFrom(6, 17),
    size: fc.integer({ min: 100, max: 5000 }),
  });
  fc.assert(
    fc.property(shape, fc.uint8Array({ minLength: 1, maxLength: 9000, size: "max" }), ({ size, ...kind }, payload) => {
      const start = kind.version === 4 ? 34 : 54;
      const isTcp = kind.protocol === 6;
      const large = ipFrame({ ...kind, payload });
      // CWR, ACK, PSH and FIN.
      if (isTcp) large[start + 13] = 0x99;
      place(large, { type: isTcp ? (kind.version === 4 ? 1 : 4) : 5, size, start, offset: isTcp ? 16 : 6 });
      const segmenter = new Segmenter();
      expect([segmenter.open(header, frame, large.length, pool), segmenter.count]).toEqual([
        true,
        Math.ceil(payload.length / size),
      ]);
      for (let index = 0; index < segmenter.count; index++) {
        const wanted = ipFrame({ ...kind, payload: payload.subarray(index * size, (index + 1) * size) });
        const resum = (at, ...covered) =>
          wanted.fill(0, at, at + 2).writeUInt16BE(internetChecksum(Buffer.concat(covered)), at);
        if (kind.version === 4) {
          wanted.writeUInt16BE(7 + index, 18);
          resum(24, wanted.subarray(14, 34));
        }
        if (isTcp) {
          wanted.writeUInt32BE(1 + index * size, start + 4);
          wanted[start + 13] = 0x10 | (index === 0 ? 0x80 : 0) | (index === segmenter.count - 1 ? 0x09 : 0);
          const length = wanted.length - start;
          resum(
            start + 16,
            wanted.subarray(kind.version === 4 ? 26 : 22),
            Buffer.alloc(length % 2),
            Buffer.of(0, 6, length >> 8, length),
          );
        }
        const m = segmenter.segment(index, pool);
        expect(Buffer.from(mbuf.toBytes(m)).equals(wanted)).toBe(true);
        mbuf.free(m);
      }
    }),
    { numRuns: 60 * EFFORT },
  );
});

test("a header that does not fit its frame is refused", () => {
  const tcp = ipFrame({ protocol: 6 });
  const good = { type: 1, size: 10, start: 34, offset: 16 };
  const opens = (change, length = tcp.length) => {
    place(tcp, { ...good, ...change });
    return new Segmenter().open(header, frame, length, pool);
  };
  expect([
    opens({}),
    opens({ size: 0 }),
    opens({ type: 5 }),
    opens({ type: 3 }),
    opens({ start: 84 }),
    opens({}, 50),
  ]).toEqual([true, false, false, false, false, false]);
  place(tcp, { start: tcp.length - 17, offset: 16 });
  expect(finishChecksum(header, frame, tcp.length)).toBe(false);
});

test("an unfinished checksum is finished: the Internet's, or SCTP's CRC", () => {
  const udp = ipFrame();
  const pseudoSum =
    0xffff - internetChecksum(Buffer.concat([udp.subarray(26, 34), Buffer.of(0, 17, 0, udp.length - 34)]));
  place(udp, { start: 34, offset: 6 });
  arena.view.setUint16(frame + 40, pseudoSum);
  finishChecksum(header, frame, udp.length);
  expect(Buffer.from(arena.u8.slice(frame, frame + udp.length))).toEqual(udp);
  // RFC 3720 gives the CRC of 32 zero bytes.
  place(Buffer.alloc(32), { start: 0, offset: 8 });
  finishChecksum(header, frame, 32);
  expect(Buffer.from(arena.u8.slice(frame + 8, frame + 12))).toEqual(hexBytes("aa 36 91 8a"));
});
