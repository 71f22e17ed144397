import { EFFORT, ipFrame, tunnelled } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { frame } from "../testing/frame.ts";
import { decodeFrame } from "./decode.ts";

const names = (bytes) => decodeFrame(bytes).map((line) => line.split(" ")[0]);
const inner = ipFrame({ protocol: 6 });

test.each([
  [frame({ arp: { sender: "10.0.0.1", target: "10.0.0.2" } }), "ARP who has 10.0.0.2, tell 10.0.0.1"],
  [ipFrame({ protocol: 1 }), "ICMP echo request, code 0"],
  [inner, "TCP 1000 > 2000, SYN, seq 1, ack 0, window 8192"],
  [frame({ ipv4: { fragmentOffset: 16, protocol: 17 } }), expect.stringMatching(/^IPv4 .*fragment at 16$/)],
  [inner.subarray(0, 40), "TCP, cut short"],
])("the last header: %#", (bytes, line) => expect(decodeFrame(bytes).at(-1)).toEqual(line));

test("tunnels are opened", () => {
  expect(names(tunnelled.vxlan(1, inner))).toEqual(["Ethernet", "IPv4", "UDP", "VXLAN", "Ethernet", "IPv4", "TCP"]);
  expect(names(tunnelled.nvgre(1, inner))).toEqual(["Ethernet", "IPv4", "GRE", "Ethernet", "IPv4", "TCP"]);
});

test("any damage gives lines of plain text", () => {
  const samples = [tunnelled.vxlan(1, ipFrame({ version: 6 })), tunnelled.nvgre(1, inner), frame({ vlan: 1, arp: {} })];
  const edits = fc.array(fc.tuple(fc.nat(120), fc.nat(255)), { maxLength: 6 });
  fc.assert(
    fc.property(fc.constantFrom(...samples), edits, fc.nat(140), (sample, changes, length) => {
      const bytes = Uint8Array.from(sample.subarray(0, length));
      for (const [at, value] of changes) bytes[at] = value;
      expect(decodeFrame(bytes, { checksums: true }).join("")).toMatch(/^Ethernet[ -~]+$/);
    }),
    { numRuns: 3000 * EFFORT },
  );
});

test.each([{ udp: {} }, { tcp: {} }, { icmp: {} }, { ipv6: {}, udp: {} }, { ipv6: {}, icmp: {} }])(
  "a bad checksum is named on request: %j",
  (spec) => {
    const bad = (bytes, checksums = true) =>
      decodeFrame(bytes, { checksums }).map((line) => line.endsWith("bad checksum"));
    const bytes = frame({ ...spec, payload: "text" });
    expect(bad(bytes)).toEqual([false, false, false]);
    bytes[bytes.length - 1]++;
    expect([bad(bytes), bad(bytes, false)]).toEqual([
      [false, false, true],
      [false, false, false],
    ]);
    bytes[spec.ipv6 ? 21 : 22]--;
    expect(bad(bytes)).toEqual([false, !spec.ipv6, true]);
  },
);

test("an mbuf is not a frame", () => expect(() => decodeFrame(4096)).toThrow("mbuf.toBytes"));
