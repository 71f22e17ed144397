// What the oracle does not judge: raw patterns, flags, and hashes of other fields than addresses and ports.
import { setMaxSimdBitwidth } from "@burstline/core";
import { EFFORT, ethernetFrame, hexBytes, ipFrame, toeplitz, tunnelled } from "@burstline/harness";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { headersOf, soundFrames } from "./flow-oracle.js";
import { ringPort, through } from "./flow-rig.js";

const KEY = Buffer.from(Array.from({ length: 40 }, (_, at) => (at * 167 + 13) ** 2 % 251));
const TAGS = [
  [0x88a8, 0x2005],
  [0x8100, 7],
];

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const udpTo = (destinationPort, payload, more) => ipFrame({ destinationPort, payload: hexBytes(payload), ...more });
const over = (protocol, payload, more) => ipFrame({ protocol, payload: hexBytes(payload), ...more });
const inGre = (frame) => over(47, `00000800 ${hex(frame.subarray(14))}`, { source: "10.9.9.9" });

async function withRule(pattern, actions, frames) {
  const port = await ringPort(1);
  try {
    await port.flows.create(`ingress pattern ${pattern} / end actions ${actions} / end`);
    return await through(port, frames);
  } finally {
    await port.close();
  }
}

const fits = async (pattern, ...frames) => (await withRule(pattern, "flag", frames)).map(({ flagged }) => flagged);
const hashes = async (pattern, rss, ...frames) =>
  (await withRule(pattern, `rss ${rss} key ${hex(KEY)} queues end`, frames)).map(({ hash }) => hash);
const hashOf = (input) => toeplitz(KEY, hexBytes(input)) >>> 0;

/** A raw item for a packet, with a mask of the bytes from each start to each end. */
function example(frame, ...stretches) {
  const mask = Buffer.alloc(frame.length);
  for (const [start, end] of stretches) mask.fill(0xff, start, end);
  return `raw pattern spec ${hex(frame)} pattern mask ${hex(mask)}`;
}

describe.for([
  ["SIMD", 128],
  ["plain", 64],
])("with the %s kernels", ([, width]) => {
  beforeAll(() => setMaxSimdBitwidth(width));
  afterAll(() => setMaxSimdBitwidth(128));

  test("flags say whether a tag or a fragment header follows", async () => {
    const tagged = [0, 1, 2].map((count) => ipFrame({ tags: TAGS.slice(0, count) }));
    expect(await fits("eth has_vlan is 0 / ipv4", ...tagged)).toEqual([true, false, false]);
    expect(await fits("eth has_vlan is 1", ...tagged)).toEqual([false, true, true]);
    expect(await fits("vlan has_more_vlan is 0", ...tagged)).toEqual([false, true, false]);
    expect(await fits("any", ...tagged, hexBytes("00"))).toEqual([true, true, true, true]);
    const sixes = [ipFrame({ version: 6 }), over(44, "3b000001 00000001", { version: 6 })];
    expect(await fits("ipv6 has_frag_ext is 1", ...sixes)).toEqual([false, true]);
    await expect(fits("eth has_vlan is 0 / vlan")).rejects.toThrow("item 1 (eth): has_vlan is 0, but vlan follows");
  });

  test("raw bytes are found at their offset, if the frame has them", async () => {
    const wish = fc.record({ frame: soundFrames, start: fc.nat(), length: fc.nat(40), cut: fc.nat(), flip: fc.nat() });
    const check = async ({ frame, start, length, cut, flip }) => {
      const offset = start % Math.min(frame.length, 470);
      const bytes = frame.subarray(offset, offset + length + 1);
      const flipped = Buffer.from(frame);
      flipped[flip % frame.length] ^= 0x10;
      const frames = [frame, frame.subarray(0, 1 + (cut % frame.length)), flipped];
      expect(await fits(`raw offset is ${offset} pattern_hex is ${hex(bytes)}`, ...frames)).toEqual(
        frames.map((each) => each.subarray(offset, offset + bytes.length).equals(bytes)),
      );
    };
    await fc.assert(fc.asyncProperty(wish, check), { numRuns: 150 * EFFORT });
  });

  test("a relative offset counts from the end of the item before", async () => {
    const payload = Buffer.from("..GET /");
    const withOptions = ipFrame({ protocol: 6, payload: Buffer.concat([hexBytes("01010101"), payload]) });
    withOptions[46] = 0x60;
    const frames = [
      ipFrame({ protocol: 6, payload, tags: TAGS }),
      withOptions,
      ipFrame({ payload }),
      ipFrame({ protocol: 6 }),
    ];
    const get = "raw relative is 1 offset is 2 pattern is GET";
    expect(await fits(`tcp / ${get}`, ...frames)).toEqual([true, true, false, false]);
    expect(await fits(`udp / ${get} / raw relative is 1 pattern_hex is 202f`, ...frames)).toEqual([
      false,
      false,
      true,
      false,
    ]);
    expect(await fits(`vxlan / eth / ipv4 / udp / ${get}`, tunnelled.vxlan(1, frames[2]))).toEqual([true]);
    await expect(fits(`gtpu / ${get}`)).rejects.toThrow(
      "item 2 (raw): rules in software have no offsets relative to gtpu",
    );
    await expect(fits("raw offset is 511 pattern is ab")).rejects.toThrow("only the first 512 bytes");
    await expect(fits("raw pattern spec ab pattern mask a")).rejects.toThrow("the spec is 2 long, but the mask 1");
  });

  test("a raw packet fits those with its headers, whatever their tags and its own lengths", async () => {
    const inner = { source: "10.0.0.1", sourcePort: 5 };
    const sample = tunnelled.gtpu(1, ipFrame(inner));
    sample.writeUInt16BE(20, 16);
    const [same, other] = [inner, { ...inner, source: "10.0.0.2" }].map((each) => ipFrame({ ...each, ttl: 3 }));
    const withExtension = udpTo(2152, `34ff0000 00000009 00000040 01000000 ${hex(same.subarray(14))}`);
    const frames = [
      [tunnelled.gtpu(2, same, { tags: TAGS }), true],
      [withExtension, true],
      [tunnelled.gtpu(1, other), false],
      [tunnelled.gtpu(1, ipFrame({ ...inner, protocol: 6 })), false],
      [tunnelled.gtpu(1, same, { version: 6 }), false],
      [same, false],
    ];
    const found = await fits(example(sample, [62, 66], [70, 72]), ...frames.map(([frame]) => frame));
    expect(found).toEqual(frames.map(([, verdict]) => verdict));
  });

  test("any frame fits itself as a raw packet, and no frame with other headers does", async () => {
    const kindOf = (frame) => String(headersOf(frame).flatMap(({ type }) => (type === "vlan" ? [] : type)));
    const short = soundFrames.filter(({ length }) => length <= 256);
    const check = async (frame, other) => {
      expect(await fits(example(frame, [0, frame.length]), frame)).toEqual([true]);
      if (kindOf(frame) !== kindOf(other)) expect(await fits(example(frame), other)).toEqual([false]);
    };
    await fc.assert(fc.asyncProperty(short, soundFrames, check), { numRuns: 150 * EFFORT });
  });

  test("with an rss action alone, its mask says what is hashed", async () => {
    const there = { source: "10.0.0.1", destination: "10.0.0.2", sourcePort: 1, destinationPort: 2 };
    const back = { source: "10.0.0.2", destination: "10.0.0.1", sourcePort: 2, destinationPort: 1 };
    const frames = [ipFrame(there), ipFrame(back), ipFrame({ ...there, protocol: 6 })];
    const found = await hashes(example(ipFrame(), [26, 30], [36, 38]), "", ...frames);
    expect(found).toEqual([hashOf("0a000001 0002"), hashOf("0a000002 0001"), undefined]);
    const both = await hashes(example(ipFrame(), [26, 38]), "func symmetric_toeplitz", ...frames.slice(0, 2));
    expect(both).toEqual(Array(2).fill(hashOf("00000003 00000003 0003 0003")));
  });

  const six = ipFrame({ version: 6 });
  const [udp, tcp] = [ipFrame(), ipFrame({ protocol: 6 })];
  test.for([
    ["eth", udp, "02000000aa01 02000000bb02"],
    ["eth l2-src-only", ethernetFrame(0x88b5, udp), "02000000bb02"],
    ["l2-dst-only ipv4 l3-src-only", udp, "02000000aa01 c6120001"],
    ["c-vlan", ipFrame({ tags: TAGS }), "0007"],
    ["c-vlan", ipFrame({ tags: TAGS.slice(1) }), "0007"],
    ["vlan", ipFrame({ tags: TAGS }), "2005 0007"],
    ["c-vlan pppoe gtpu esp ah l2tpv3 l2tpv2 pfcp", udp, undefined],
    ["ipv6 l3-pre32", six, "20010db8 20010db8"],
    ["ipv6-udp l3-pre56", six, "20010db8000000 20010db8000000 03e8 07d0"],
    ["ipv6 l3-pre96 l3-dst-only", six, "20010db8 00000000 00000000"],
    ["ipv4-chksum", tcp, hex(tcp.subarray(24, 26))],
    ["l4-chksum", tcp, hex(tcp.subarray(50, 52))],
    ["l4-chksum", udp, hex(udp.subarray(40, 42))],
    ["pppoe", tunnelled.pppoes(0x1234, udp), "1234"],
    ["gtpu", tunnelled.gtpu(0x12345678, udp), "12345678"],
    ["esp", over(50, "00000007 00000001"), "00000007"],
    ["esp", udpTo(4500, "00000007 00000001"), "00000007"],
    ["ah", over(51, "3b010000 00000009 00000001", { version: 6 }), "00000009"],
    ["l2tpv3", over(115, "0000000b"), "0000000b"],
    ["l2tpv2", udpTo(1701, "4002 0008 0001 000c"), "000c"],
    ["pfcp", udpTo(8805, "2132000c 0102030405060708 00000100"), "0102030405060708"],
  ])("%s hashes its fields", async ([types, frame, input]) => {
    expect(await hashes("eth", `types ${types} end`, frame)).toEqual([input && hashOf(input)]);
  });

  test("the innermost IP header that a pattern names is hashed, with the tunnels around it", async () => {
    const frame = inGre(tunnelled.gtpu(5, ipFrame({ source: "10.0.0.1" }), { source: "10.0.0.2" }));
    const outer = "ipv4 / gre / ipv4 / udp / gtpu";
    expect(await hashes(`${outer} / ipv4`, "types ipv4 l3-src-only end", frame)).toEqual([hashOf("0a000001")]);
    expect(await hashes(`${outer} / ipv4`, "types ipv4 l3-src-only gtpu end", frame)).toEqual([
      hashOf("0a000001 00000005"),
    ]);
    expect(await hashes(outer, "types ipv4 l3-src-only end", frame)).toEqual([hashOf("0a000002")]);
  });
});
