import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BurstlineError, decodeText, defineIovSchema, iovType, readIovctlConf } from "../index.ts";

const schema = defineIovSchema({
  maxVfs: 8,
  pf: { label: iovType.string() },
  vf: {
    "mac-addr": iovType.unicastMac(),
    "allow-promisc": iovType.bool({ default: false }),
    queues: iovType.uint16({ default: 4, min: 1, max: 16 }),
    mirror: iovType.uint16({ default: 0xffff, minusOne: true }),
    Rate: iovType.uint64(),
  },
});
const read = (text, using = schema) => using.validate(readIovctlConf(text.split("\n"), "iovctl.conf"));
const values = (text) => ({ ...read(text), placeOf: undefined });
const PF = 'PF { device : "ice0"; num_vfs : 2; }\n';

describe("a schema", () => {
  test.each([
    [{ vf: { mtu: iovType.uint8(), MTU: iovType.bool() } }, "VF MTU: it is a duplicate of mtu"],
    [{ pf: { Num_VFs: iovType.uint8() } }, "PF Num_VFs: the name is reserved"],
    [{ vf: { passthrough: iovType.bool() } }, "VF passthrough: the name is reserved"],
    [{ vf: { "": iovType.bool() } }, "a name has only"],
    [{ vf: { a: iovType.bool({ required: true, default: false }) } }, "required, and so cannot have a default"],
    [{ vf: { a: iovType.uint8({ default: 256 }) } }, 'its default is wrong: "256" is not a uint8_t'],
    [{ vf: { a: iovType.uint32({ default: 1.5 }) } }, "its default is wrong"],
    [{ vf: { a: iovType.unicastMac({ default: "ff:ff:ff:ff:ff:ff" }) } }, "is a multicast address"],
  ])("keeps its fault until it is used: %#", (tables, fault) => {
    const faulty = defineIovSchema(tables);
    expect(faulty.errors).toEqual([expect.stringContaining(fault)]);
    expect(() => read(PF, faulty)).toThrow(fault);
  });

  test.each([8, 16, 32, 64])("takes a uint%i up to its last value", (bits) => {
    const wide = defineIovSchema({ vf: { n: iovType[`uint${bits}`]() } });
    const largest = 2n ** BigInt(bits) - 1n;
    expect(read(`${PF}VF-1 { n : ${largest} }`, wide).vfs[1].n).toBe(bits === 64 ? largest : Number(largest));
    expect(() => read(`${PF}VF-1 { n : ${largest + 1n} }`, wide)).toThrow(
      `is not a uint${bits}_t from 0 to ${largest}`,
    );
  });

  test("asks each VF for what is required, which DEFAULT may give", () => {
    const strict = defineIovSchema({ vf: { vlan: iovType.uint16({ required: true }) } });
    expect(() => read(`${PF}VF-0 { vlan : 5 }`, strict)).toThrow("iovctl.conf:1: VF-1 vlan is required: a uint16_t");
    expect(read(`${PF}DEFAULT { vlan : 0 }`, strict).vfs.map(({ vlan }) => vlan)).toEqual([0, 0]);
  });
});

describe("iovctl.conf", () => {
  const PLAIN = `${PF}DEFAULT { passthrough : true; queues : 8; }
VF-1 { mac-addr : "02:00:00:00:0f:01"; passthrough : false; mirror : -1; rate : 0x10; }`;

  test("lays a VF's section over DEFAULT, and that over the schema's defaults", () => {
    const config = read(PLAIN);
    const both = { "allow-promisc": false, queues: 8, mirror: 0xffff };
    expect(config.pf).toEqual({ device: "ice0", num_vfs: 2 });
    expect(config.vfs).toEqual([
      { ...both, passthrough: true },
      { ...both, passthrough: false, "mac-addr": "02:00:00:00:0F:01", Rate: 16n },
    ]);
    expect(["queues", "mac-addr", "allow-promisc"].map((name) => config.placeOf(1, name))).toEqual([
      "iovctl.conf:2: DEFAULT queues",
      "iovctl.conf:3: VF-1 mac-addr",
      undefined,
    ]);
  });

  test.each([
    "default={PASSTHROUGH=yes,queues='8'}pf{device ice0;num_vfs 2}vf-1{mac-addr:2:0:0:0:f:1 passthrough:OFF rate=16}",
    `{"PF": {"device": "ice\\u0030", "num_vfs": 2}, "DEFAULT": {"passthrough": true, "queues": 8},
      "VF-1": {"mac-addr": "02:00:00:00:0f:01", "passthrough": false, "rate": 16}}`,
    `# one { \nPF /* a /* b */ " */\n{\n device = ice0 # c\n num_vfs = 2/* d\n */\n};\nDEFAULT:{passthrough:on\nqueues:8}
     VF–1 { mac-addr : “02:00:00:00:0f:01”;; passthrough : "no"; rate : 16 }`,
  ])("reads the same however it is written: %#", (text) => {
    expect(values(text)).toEqual(values(PLAIN));
  });

  test("reads the same in UTF-16 with CRLF", () => {
    const lines = decodeText(Buffer.from(`\ufeff${PLAIN.replaceAll("\n", "\r\n")}`, "utf16le"));
    expect(values(lines.join("\n"))).toEqual(values(PLAIN));
  });

  test.each([
    ["", "1: it needs a PF section"],
    ["\nPF { num_vfs : 2 }", "2: PF device is required"],
    ["PF {\ndevise : a }", '2: PF: unknown parameter "devise"; did you mean "device"?'],
    ["PF { device : a }", "1: PF num_vfs is required: a uint16_t from 1 to 8"],
    ["PF { device : a\n num_vfs : 0 }", '2: PF num_vfs: "0" is not a uint16_t from 1 to 8'],
    [`${PF}VF-0 { mac-addr : 01:00:5e:00:00:01 }`, "2: VF-0 mac-addr: 01:00:5e:00:00:01 is a multicast address"],
    [`${PF}VF-0 { mac-addr : 02:00 }`, '2: VF-0 mac-addr: "02:00" is not a MAC address'],
    [
      `${PF}VF-0 { allow-promiscuous : on }`,
      '2: VF-0: unknown parameter "allow-promiscuous"; did you mean "allow-promisc"?',
    ],
    [`${PF}VF-0 { num_vfs : 1 }`, '2: VF-0: unknown parameter "num_vfs"; it belongs in the PF section'],
    [`${PF}DEFAULT { queues : -1 }`, '2: DEFAULT queues: "-1" is not a uint16_t from 1 to 16'],
    [`${PF}VF-0 { passthrough : maybe }`, '2: VF-0 passthrough: "maybe" is not a bool'],
    [`${PF}VF-0 { queues : 1\nQUEUES : 2 }`, "3: VF-0 queues: it is set already, on line 2"],
    [`${PF}VF-2 {}`, "2: VF-2: num_vfs is 2, so the last VF is VF-1"],
    [`${PF}VF-01 {}`, '2: unknown section "VF-01"; did you mean "VF-1"?'],
    [`${PF}defaults {}`, '2: unknown section "defaults"; did you mean "DEFAULT"?'],
    [`${PF}VF-0 {}\nvf-0 {}`, "3: there is a VF-0 section already, on line 2"],
    [`${PF}VF-0 {}\nDEFAULT {}`, "3: DEFAULT must come before every VF section"],
    [`${PF}queues : 2`, '2: "queues" is outside any section'],
    [`${PF}VF-0 {\n\n`, '2: the { of "VF-0" is never closed'],
    [`${PF}VF-0 {\nVF-1 {}`, '3: sections do not nest: close "VF-0"'],
    [`${PF}VF-0 { queues :\n}`, '2: "queues" needs a value'],
    [`${PF}VF-0 { queues : [1] }`, '2: "queues" needs one value, not a list'],
    [`${PF}VF-0 { queues : "1 }\n`, '2: the line ends before the closing "'],
    [`${PF}/* a\n`, "2: the comment is never closed"],
    [`${PF}}`, '2: found "}", and expected a section'],
    [`${PF}${"/*".repeat(33)}`, "2: comments nest at most 32 deep"],
    [`${PF}VF-0 { queues : ${"1 ".repeat(5000)}}`, "2: a name or a value has at most 4096 characters"],
    [" ".repeat(2 ** 20 + 1), " it has over 1048576 characters"],
  ])("an error names its line: %#", (text, message) => {
    expect(() => read(text)).toThrow(`iovctl.conf:${message}`);
  });

  test("any string comes back as it was written", () => {
    const text = (label) => `PF { device : a; num_vfs : 1; label : ${JSON.stringify(label)} }`;
    fc.assert(fc.property(fc.string({ unit: "binary" }), (label) => read(text(label)).pf.label === label));
  });

  test("rubbish fails only with a printable error that has a line", () => {
    const pieces = [..."{}[]:=;,\"'\\# \n\x1b1-", "/*", "*/", "PF", "VF-0", "DEFAULT", "queues", "__proto__", PF];
    const rubbish = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 14 });
    fc.assert(
      fc.property(fc.constantFrom("", PF, `${PF}VF-0 {`), rubbish, (start, rest) => {
        try {
          read(start + rest);
        } catch (error) {
          expect(error).toBeInstanceOf(BurstlineError);
          expect(error.message).toMatch(/^iovctl\.conf:\d+: \P{Cc}+$/u);
        }
      }),
      { numRuns: 3000 * EFFORT },
    );
  });
});
