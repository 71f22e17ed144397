import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { hexBytes, ipFrame, isInstalled, scratchFolder, writeCapture } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { frame } from "./frame.ts";

test("it builds the same bytes as the harness's own builder", () => {
  const port = fc.nat(65535);
  fc.assert(
    fc.property(fc.boolean(), fc.boolean(), port, port, fc.uint8Array(), (six, isTcp, from, to, payload) => {
      const ports = { sourcePort: from, destinationPort: to };
      const built = frame({
        ethernet: { source: "02:00:00:00:bb:02", destination: "02:00:00:00:aa:01" },
        vlan: [{ id: 5, type: 0x88a8, priority: 1 }, 7],
        ...(six
          ? { ipv6: { source: "2001:db8::198.18.0.1", destination: "2001:DB8:0:0:0:0:c612:2" } }
          : { ipv4: { identification: 7 } }),
        ...(isTcp ? { tcp: { ...ports, sequence: 1 } } : { udp: ports }),
        payload,
      });
      const tags = [
        [0x88a8, 0x2005],
        [0x8100, 7],
      ];
      expect(built).toEqual(ipFrame({ version: six ? 6 : 4, protocol: isTcp ? 6 : 17, ...ports, payload, tags }));
    }),
  );
});

test("a frame is 60 bytes unless its payload or its length says otherwise", () => {
  const specs = [{}, { arp: {} }, { ipv6: {} }, { payload: "hi" }, { payload: "hi", length: 9000 }];
  expect(specs.map((spec) => frame(spec).length)).toEqual([60, 60, 62, 44, 9000]);
  expect(frame({ ethernet: { type: 0x88cc }, payload: "A" })).toEqual(hexBytes("020000000000 020000000100 88cc 41"));
});

test("tcpdump reads each kind, with its checksums right", ({ skip }) => {
  skip(!isInstalled("tcpdump"), "tcpdump is not installed");
  const file = join(scratchFolder(), "frames.pcap");
  writeCapture(file, [
    frame({ arp: { target: "198.18.0.254" } }),
    frame({ arp: { reply: true, senderMac: "02:00:00:00:00:07" } }),
    frame({ icmp: { sequence: 3 }, ipv4: { dontFragment: true, options: Buffer.from([1]) } }),
    frame({ icmp: {}, ipv6: { source: "::", destination: "ff02::1" }, length: 101 }),
    frame({ tcp: { flags: ["fin", "ack"] } }),
    frame({ ipv4: { protocol: 253, fragmentOffset: 16, moreFragments: true } }),
  ]);
  const text = execFileSync("tcpdump", ["-nvver", file], { encoding: "utf8", stdio: "pipe" });
  expect(text).toMatch(/> ff:ff:ff:ff:ff:ff.*who-has 198.18.0.254 tell 198.18.0.1/);
  expect(text).toMatch(/198.18.0.1 is-at 02:00:00:00:00:07/);
  expect(text).toMatch(/flags \[DF\].*options \(NOP,EOL\).*\n.*echo request, id 1, seq 3/);
  expect(text).toMatch(/:: > ff02::1: \[icmp6 sum ok\] ICMP6, echo request/);
  expect(text).toMatch(/Flags \[F\.\], cksum 0x\w+ \(correct\)/);
  expect(text).toMatch(/offset 16, flags \[\+\]/);
  expect(text).not.toMatch(/bad|wrong/);
});

test.each([
  [{ udp: { port: 53 } }, "frame: udp has no field port"],
  [{ ip: {} }, "frame: it has no field ip"],
  [{ udp: {}, tcp: {} }, "frame: it cannot be both udp and tcp"],
  [{ vlan: 4096 }, "frame: 4096 does not fit in 12 bits"],
  [{ length: 20 }, "at least 42, not 20"],
  [{ ipv6: { source: "1.2.3.4" } }, '"1.2.3.4" is not an IPv6 address'],
])("it refuses %j", (spec, message) => expect(() => frame(spec)).toThrow(message));
