import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { frame, frames, hex, pack, pcap, pcapng } from "../../test/captures.js";
import { Skip } from "./frame.ts";
import { CaptureParser } from "./parser.ts";
import { WINDOW_SIZE } from "./window.ts";

const memory = Buffer.alloc(WINDOW_SIZE);

/** Each frame as text, or its Skip. `cuts` are the sizes of the pieces in which the file arrives. */
function parse(file, cuts = [file.length]) {
  const parser = new CaptureParser(memory);
  const found = { frames: [], times: [], complete: false, error: undefined };
  try {
    for (let at = 0, piece = 0; at < file.length; piece++) {
      const taken = parser.push(file.subarray(at, at + cuts[piece % cuts.length]));
      if (taken === 0) throw new Error("no progress");
      at += taken;
      while (parser.next()) {
        const { skip, offset, length, seconds, nanoseconds } = parser.frame;
        if (!skip && !(offset >= 0 && length >= 14 && offset + length <= WINDOW_SIZE)) throw new Error("out of bounds");
        found.frames.push(skip || memory.toString("hex", offset, offset + length));
        if (!skip) found.times.push([seconds >>> 0, nanoseconds]);
      }
    }
    found.complete = parser.complete;
  } catch (error) {
    if (error.name !== "BurstlineError") throw error;
    found.error = error.message;
  }
  return found;
}

const text = (bytes) => bytes.toString("hex");
const [A, B, C] = [frame(60, 1), frame(61, 2), frame(1514, 3)];
const IPV4 = hex("4500 0014 0000 0000 4011 0000 c612 0001 c612 0002");
const IPV6 = hex(`6000 0000 0000 3b40 ${"20010db8".repeat(8)}`);
const STAND_INS = "020000000001020000000002";

describe.each([true, false])("little-endian: %s", (little) => {
  const { section, link, enhanced, obsolete, simple, block } = pcapng(little);
  const ng = (...blocks) => Buffer.concat([section(), ...blocks]);

  test.each([
    [0xa1b2c3d4, 999_999, [0xf0000000, 999_999_000]],
    [0xa1b2c3d4, 2_000_001, [0xf0000002, 1000]],
    [0xa1b23c4d, 999_999_999, [0xf0000000, 999_999_999]],
    [0xa1b2cd34, 5, [0xf0000000, 5000]],
  ])("pcap with magic %i and fraction %i", (magic, fraction, time) => {
    const file = pcap([{ bytes: B, seconds: 0xf0000000, fraction }, C], { little, magic });
    expect(parse(file)).toEqual({ frames: [B, C].map(text), times: [time, [1, 0]], complete: true });
  });

  test("pcapng gives the frames of all three packet blocks, and passes over other blocks of any size", () => {
    const file = ng(link(), enhanced(A), block(4, Buffer.alloc(3 << 20)), obsolete(B), simple(B), block(0xbad));
    expect(parse(file)).toMatchObject({ frames: [A, B, B].map(text), complete: true });
  });

  test("a block of the largest size fits, wherever it starts", () => {
    const largest = enhanced(frame((1 << 20) - 32));
    for (const cuts of [[65_531], [1 << 22]]) {
      expect(parse(ng(link(), largest, simple(B), largest), cuts).frames).toEqual([
        Skip.TooLong,
        text(B),
        Skip.TooLong,
      ]);
    }
  });

  test("each section has its own byte order and interfaces", () => {
    const other = pcapng(!little);
    const first = [link(), link(101), enhanced(IPV4, { id: 1 }), obsolete(IPV4, { id: 1 })];
    const file = ng(...first, other.section(), other.link(), other.enhanced(A, { id: 1 }), other.enhanced(B));
    const raw = `${STAND_INS}0800${text(IPV4)}`;
    expect(parse(file).frames).toEqual([raw, raw, Skip.Malformed, text(B)]);
  });

  test("times are exact at every resolution and offset", () => {
    const resolutions = fc.oneof(fc.nat(12), fc.integer({ min: 128, max: 168 }), fc.nat(255));
    const property = fc.property(resolutions, fc.bigInt(0n, 2n ** 64n - 1n), fc.integer(), (unit, ticks, offset) => {
      const perSecond = unit < 128 ? 10n ** BigInt(unit) : 2n ** BigInt(unit - 128);
      const seconds = Number(BigInt.asUintN(32, ticks / perSecond + BigInt(offset)));
      const options = [
        [2, 3, 0x687465],
        [9, 1, unit],
        [14, 8, offset],
      ];
      const { times } = parse(ng(link(1, { options }), enhanced(A, { ticks })));
      expect(times).toEqual([[seconds, Number(((ticks % perSecond) * 10n ** 9n) / perSecond)]]);
    });
    fc.assert(property, { numRuns: 500 * EFFORT });
    expect(parse(ng(link(), enhanced(A, { ticks: 3_000_004n }))).times).toEqual([[3, 4000]]);
  });

  test("a declared check sequence is removed, as far as it was captured", () => {
    const records = [A, { bytes: A, original: 62 }, { bytes: A, original: 100 }];
    const cut = (...lengths) => lengths.map((length) => text(A.subarray(0, length)));
    expect(parse(pcap(records, { little, link: 0x24000001 })).frames).toEqual(cut(56, 58, 60));
    for (const length of [4, 32]) {
      const blocks = [enhanced(A), simple(A), enhanced(A, { options: [[2, 4, 2 << 5]] })];
      expect(parse(ng(link(1, { options: [[13, 1, length]] }), ...blocks)).frames).toEqual(cut(56, 56, 58));
    }
  });

  test("a simple block is cut to the snap length, without its padding", () => {
    expect(parse(ng(link(1, { snap: 61 }), simple(B, 1000))).frames).toEqual([text(B)]);
  });

  test("a frame that cannot be used is skipped, and the next one is read", () => {
    const overlong = block(6, pack(little, [4, 0], [8, 0], [4, 99], [4, 99]), A);
    const bad = [enhanced(A, { id: 1 }), enhanced(frame(262_145)), overlong, block(6), enhanced(IPV4, { id: 2 })];
    const { frames } = parse(ng(simple(A), link(), link(105), link(127), ...bad, enhanced(B)));
    const { Malformed, LinkType, TooLong } = Skip;
    expect(frames).toEqual([Malformed, LinkType, TooLong, Malformed, Malformed, LinkType, text(B)]);
  });

  test.each([
    ["at byte 24: a record of 262145 bytes; the limit is 262144", pcap([frame(262_145)], { little }).subarray(0, 40)],
    ["at byte 28: a block of 1048580 bytes; the limit is 1048576", ng(pack(little, [4, 6], [4, 1048580], [4, 0]))],
    ["at byte 28: a block cannot be 0 bytes long", ng(Buffer.alloc(12))],
    ["gives its length as both 12 and 16", ng(pack(little, [4, 5], [4, 12], [4, 16]))],
    ["too many interfaces in one section; the limit is 65536", ng(Buffer.alloc(20 * 65_537, link()))],
    ["pcapng version 2", section(2)],
  ])("refuses: %s", (message, file) => {
    expect(parse(file).error).toContain(message);
  });
});

test.each([
  ...[101, 12, 14, 228].map((link) => [link, "", IPV4, `${STAND_INS}0800`]),
  ...[101, 229].map((link) => [link, "", IPV6, `${STAND_INS}86dd`]),
  [113, "0000 0001 0006 aabbccddeeff0000 0800", IPV4, "020000000001aabbccddeeff0800"],
  [113, "0001 0200 0000 0000000000000000 0004", IPV4, "ffffffffffff0200000000020014"],
  [276, "86dd 0000 00000002 0001 01 06 aabbccddeeff0000", IPV6, "ffffffffffffaabbccddeeff86dd"],
])("link type %i with the header '%s' becomes Ethernet", (link, header, payload, ethernet) => {
  const packet = Buffer.concat([hex(header), payload]);
  const ng = pcapng();
  for (const file of [pcap([packet], { link }), Buffer.concat([ng.section(), ng.link(link), ng.simple(packet)])]) {
    for (const cuts of [[1], [1000]]) expect(parse(file, cuts).frames[0]).toBe(ethernet + text(payload));
  }
});

test.each([
  [1, "00".repeat(13), Skip.TooShort],
  [101, "", Skip.TooShort],
  [113, "00".repeat(15), Skip.TooShort],
  [101, "50", Skip.Protocol],
  [105, "02000000 45", Skip.LinkType],
  [113, "0000 0338 0000 0000000000000000 0004 00", Skip.Protocol],
])("link type %i with the bytes '%s' is skipped", (link, bytes, skip) => {
  expect(parse(pcap([hex(bytes)], { link })).frames).toEqual([skip]);
});

describe("for any file", () => {
  const samples = [true, false].flatMap((little) => {
    const { section, link, enhanced, obsolete, simple, block } = pcapng(little);
    const options = [
      [9, 1, 9],
      [13, 1, 4],
    ];
    const blocks = [link(1, { options }), link(113), enhanced(A), block(5, A), obsolete(B, { id: 1 }), simple(B)];
    return [
      pcap(
        frames(4, () => 30),
        { little },
      ),
      Buffer.concat([section(), ...blocks, section(), link(101), simple(IPV4)]),
    ];
  });
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 12, 255))), { maxLength: 6 });
  const cuts = fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 });

  test("damaged or not, the pieces in which it arrives and what the memory held make no difference", () => {
    const property = fc.property(fc.constantFrom(...samples), edits, cuts, (sample, changes, sizes) => {
      const file = Buffer.from(sample);
      for (const [at, value] of changes) file[at % file.length] = value;
      memory.fill(0, 0, 2048);
      const whole = parse(file);
      memory.fill(0xff, 0, 2048);
      expect(parse(file, sizes)).toEqual(whole);
    });
    fc.assert(property, { numRuns: 3000 * EFFORT });
  });

  test("a cut gives the frames before it, and is noticed unless it falls between two records", () => {
    const boundaries = samples.map((sample) => {
      const all = parse(sample).frames;
      const results = Array.from(sample, (_, length) => parse(sample.subarray(0, length)));
      for (const { frames, error } of results)
        expect([frames, error]).toEqual([all.slice(0, frames.length), undefined]);
      return results.filter(({ complete }) => complete).length;
    });
    expect(boundaries).toEqual([4, 9, 4, 9]);
  });
});
