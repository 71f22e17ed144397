import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ipFrame, isInstalled, scratchFolder } from "@burstline/harness";
import { expect, test } from "vitest";
import { hex, pcap, pcapng } from "../../../test/captures.js";
import { Skip } from "../frame.ts";
import { CaptureParser } from "../parser.ts";

/** Each from its EtherType on. */
const V4 = ipFrame().subarray(12);
const V6 = ipFrame({ version: 6 }).subarray(12);
const MPLS = Buffer.concat([hex("8847 00010140"), V4.subarray(2)]);
const zeros = (count) => "00".repeat(count);

const CARRIED = [
  ...["02000000", "00000002"].map((family) => [0, family, V4]),
  ...["18", "1c", "1e"].flatMap((family) => [`${family}000000`, `000000${family}`].map((header) => [0, header, V6])),
  [108, "00000002", V4],
  [108, "00000018", V6],
  ...[9, 50].flatMap((link) => [
    [link, "ff03 0021", V4],
    [link, "ff03 57", V6],
    [link, "0057", V6],
    [link, "21", V4],
    [link, "ff03 0281", MPLS],
    [link, "0f00 0800", V4],
  ]),
  [51, "1100 0001 0030 0021", V4],
  [204, "01 ff03 0021", V4],
  [204, "00 0057", V6],
  [104, "0f00 0800", V4],
  [104, "8f00 86dd", V6],
  [104, "0f00 8847", MPLS],
  [112, "0f00 0800", V4],
  [107, "1841 03cc", V4],
  [107, "1841 038e", V6],
  [107, "1841 0800", V4],
  [107, "1841 0300 80 000000 0800", V4],
  [100, "aaaa03 000000 0800", V4],
  [106, "", V4],
  [109, "02000000 00000001 00000000", V4],
  [117, `3d 02 ${zeros(62)}`, V4],
  [239, "02000000 0500 0a00 00000000 3200 0900", V4],
  [258, `6c000000 01000000 00000000 ${zeros(96)} 02000000`, V4],
];
/** Those that tshark does not read in a pcapng file. */
const ALSO_CARRIED = [
  [8, `00 40 ${zeros(14)}`, V4],
  [106, "aaaa03 000000 86dd", V6],
  [226, `01 1a ${zeros(22)}`, V6],
  [166, "0103 0021", V4],
  [205, "01 0f00 0800", V4],
  [206, "01 1841 03cc", V4],
  [242, `${zeros(40)} 0800 0000`, V4],
];

const record = (header, payload) => Buffer.concat([hex(header), payload.subarray(2)]);
const { section, link: describeLink, enhanced } = pcapng();

function parse(file) {
  const memory = new Uint8Array(8192);
  const parser = new CaptureParser(memory);
  parser.push(file);
  expect(parser.next()).toBe(true);
  const { skip, offset, length } = parser.frame;
  return skip || Buffer.from(memory.subarray(offset, offset + length));
}

test.each([...CARRIED, ...ALSO_CARRIED])(
  "link type %i with the header %s becomes Ethernet",
  (link, header, payload) => {
    const [bytes, wanted] = [record(header, payload), Buffer.concat([hex("020000000001 020000000002"), payload])];
    expect(parse(pcap([bytes], { link }))).toEqual(wanted);
    expect(parse(Buffer.concat([section(), describeLink(link), enhanced(bytes)]))).toEqual(wanted);
    for (let length = 0; length < hex(header).length; length++)
      expect([Skip.TooShort, Skip.Protocol]).toContain(parse(pcap([bytes.subarray(0, length)], { link })));
  },
);

test("tshark finds the same packets behind those headers", ({ skip }) => {
  skip(!isInstalled("tshark"), "tshark is not installed");
  const file = join(scratchFolder(), "links.pcapng");
  const blocks = CARRIED.flatMap(([link, ...rest], id) => [describeLink(link), enhanced(record(...rest), { id })]);
  writeFileSync(file, Buffer.concat([section(), ...blocks]));
  const text = execFileSync("tshark", ["-nr", file, "-Tfields", "-eudp.dstport"], { encoding: "utf8", stdio: "pipe" });
  const ports = text.split("\n");
  expect(CARRIED.filter((_, index) => ports[index] !== "2000").map(([link, header]) => `${link}: ${header}`)).toEqual(
    [],
  );
});

test("beside an Ethernet interface, a loopback one is skipped and a serial one is read", () => {
  const beside = (link, header) =>
    parse(Buffer.concat([section(), describeLink(link), describeLink(1), enhanced(record(header, V4))]));
  expect([beside(0, "02000000"), beside(108, "00000002")]).toEqual([Skip.Loopback, Skip.Loopback]);
  expect(beside(9, "0021").subarray(12)).toEqual(V4);
});

test("nflog's attributes are in the file's byte order, and may follow the packet", () => {
  const bytes = Buffer.concat([record("02000000 0032 0009", V4), hex("0000 0008 0002 00000001")]);
  expect(parse(pcap([bytes], { link: 239, little: false })).subarray(12)).toEqual(V4);
});

test.each([
  ["OSI on loopback", 0, "07000000 45"],
  ["IPX, whose family is IPv6's on Windows", 0, "17000000 ffff"],
  ["LCP", 9, "ff03 c021 0101"],
  ["compressed TCP", 50, "ff03 002d 45"],
  ["PPPoE discovery", 51, "1109 0000 0004 0021 4500"],
  ["SLARP, whose type is RARP's on Ethernet", 104, "8f00 8035 00000002"],
  ["LMI", 107, "0001 0308 0075"],
  ["a log entry with no packet", 239, "02000000 0500 0a00 00000000"],
])("%s is skipped for its protocol", (_, link, bytes) => {
  expect(parse(pcap([hex(bytes)], { link }))).toBe(Skip.Protocol);
});
