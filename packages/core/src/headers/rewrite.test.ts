import { arena, IpProtocol, ipv4, ipv6, Mempool, mbuf, rewrite, TxFlag, tcp, transportChecksum } from "@burstline/core";
import { EFFORT, hexBytes, ipFrame } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";

const pool = Mempool.create("rewrite", { count: 16 });
const scratch = arena.allocate(16);

function after(frame, change) {
  const m = pool.fromBytes(frame);
  const result = change(m);
  const bytes = Buffer.from(mbuf.toBytes(m));
  mbuf.free(m);
  return result === false ? false : bytes;
}

function setAddress(m, version, end, text) {
  const bytes = Buffer.from(text.split(".").map(Number));
  arena.u8.set(Buffer.concat([hexBytes("2001 0db8 0000 0000 0000 0000"), bytes]), scratch);
  return rewrite[`ipv${version}${end}`](m, version === 4 ? bytes.readUInt32BE() : scratch);
}

test("a rewritten packet is the one that would have been built with the new values", () => {
  const port = fc.nat(0xffff);
  const fields = fc.record({
    source: fc.ipV4(),
    destination: fc.ipV4(),
    sourcePort: port,
    destinationPort: port,
    ttl: fc.nat(255),
  });
  const kind = fc.record({
    version: fc.constantFrom(4, 6),
    protocol: fc.constantFrom(6, 17),
    payload: fc.uint8Array(),
    tags: fc.constantFrom([], [[0x8100, 5]]),
  });
  fc.assert(
    fc.property(kind, fields, fields, (shape, old, wanted) => {
      const got = after(ipFrame({ ...shape, ...old }), (m) =>
        [
          setAddress(m, shape.version, "Source", wanted.source),
          setAddress(m, shape.version, "Destination", wanted.destination),
          rewrite.sourcePort(m, wanted.sourcePort),
          rewrite.destinationPort(m, wanted.destinationPort),
          rewrite.ttl(m, wanted.ttl),
        ].every(Boolean),
      );
      expect(got).toEqual(ipFrame({ ...shape, ...wanted }));
    }),
    { numRuns: 300 * EFFORT },
  );
});

test("a checksum that is absent or pending is left alone", () => {
  const unsummed = (options) => ipFrame(options).fill(0, 40, 42);
  expect(after(unsummed(), (m) => rewrite.sourcePort(m, 9))).toEqual(unsummed({ sourcePort: 9 }));
  const pending = after(ipFrame({ protocol: 6 }), (m) => {
    mbuf.setTxFlags(m, TxFlag.PENDING);
    return setAddress(m, 4, "Source", "10.0.0.1");
  });
  const wanted = ipFrame({ protocol: 6, source: "10.0.0.1" });
  ipFrame({ protocol: 6 }).copy(wanted, 50, 50, 52);
  expect(pending).toEqual(wanted);
});

test("a packet without the field is refused", () => {
  const laterFragment = ipFrame().fill(1, 21, 22);
  expect([
    after(ipFrame({ protocol: 1 }), (m) => rewrite.sourcePort(m, 1)),
    after(laterFragment, (m) => rewrite.sourcePort(m, 1)),
    after(ipFrame({ version: 6 }), (m) => rewrite.ipv4Source(m, 1)),
    after(Buffer.alloc(60), (m) => rewrite.ttl(m, 1)),
  ]).toEqual([false, false, false, false]);
});

const FINAL = "2001 0db8 0000 0000 0000 0000 c612 0002";
const HOP = "2001 0db8 0000 0000 0000 0000 0a00 0009";

/** The same TCP segment, sent by way of 10.0.0.9 or its IPv6 twin. */
function routed(version, route) {
  const direct = ipFrame({ version, protocol: 6 });
  const extra = hexBytes(route);
  const start = version === 4 ? 34 : 54;
  const frame = Buffer.concat([direct.subarray(0, start), extra, direct.subarray(start)]);
  frame.set([10, 0, 0, 9], start - 4);
  if (version === 4) frame[14] += extra.length / 4;
  else frame[20] = 43;
  const lengthAt = version === 4 ? 16 : 18;
  frame.writeUInt16BE(frame.readUInt16BE(lengthAt) + extra.length, lengthAt);
  return frame;
}

test.for([
  ["a loose source route", 4, "01 83 07 04 c6120002"],
  ["a type 0 routing header", 6, `06 04 00 02 00000000 ${HOP} ${FINAL}`],
  ["a home address", 6, `06 02 02 01 00000000 ${FINAL}`],
  ["a compressed route", 6, "06 01 03 01 0b 30 0000 00c6120002 000000"],
  ["a segment list", 6, `06 04 04 01 01 00 0000 ${FINAL} ${HOP}`],
])("behind %s, the checksum covers the final destination", ([, version, route]) => {
  after(routed(version, route), (m) => {
    const isRight = () => transportChecksum.isRight(m, ipv4.of(m) || ipv6.of(m), tcp.of(m), IpProtocol.TCP);
    expect(isRight()).toBe(true);
    setAddress(m, version, "Destination", "10.0.0.10");
    setAddress(m, version, "Source", "10.0.0.11");
    expect(isRight()).toBe(true);
  });
});

test("behind a home address option, the checksum covers that and not the source", () => {
  const home = ipFrame({ version: 6 }).subarray(22, 38).toString("hex");
  const frame = routed(6, `06 02 00 01 01 00 c9 10 ${home}`);
  frame.set(hexBytes(`3c 40 ${HOP} ${FINAL}`), 20);
  after(frame, (m) => expect(transportChecksum.isRight(m, ipv6.of(m), tcp.of(m), IpProtocol.TCP)).toBe(true));
});
