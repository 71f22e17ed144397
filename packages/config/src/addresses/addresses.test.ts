import fc from "fast-check";
import { expect, test } from "vitest";
import {
  formatIpv4,
  formatPciAddress,
  isMulticastMac,
  macBytes,
  macFromBytes,
  parseIpv4,
  parseMac,
  parsePciAddress,
  randomMac,
} from "../index.ts";

test.each([
  "02:00:0a:bc:00:01",
  "02-00-0A-BC-00-01",
  "02000abc0001",
  "0200:0abc:0001",
  "0200.0abc.0001",
  "2:0:a:bc:0:1",
])("MAC address %s", (text) => {
  expect(parseMac(text)).toBe("02:00:0A:BC:00:01");
});

test.each([
  "",
  "02:00:00:00:00",
  "02:00:00:00:00:01:02",
  "02:00-00:00:00:01",
  "02:00:00:00:00:0g",
  "1.2.3",
  "02000abc001",
])("%j is not a MAC address", (text) => {
  expect(() => parseMac(text)).toThrow(`"${text}" is not a MAC address`);
});

test("a MAC address survives the trip through text", () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 6, maxLength: 6 }), (bytes) => {
      const mac = parseMac(macFromBytes(bytes));
      expect(macBytes(mac)).toEqual(bytes);
      expect(isMulticastMac(mac)).toBe(bytes[0] % 2 === 1);
    }),
  );
  expect(() => macFromBytes([1, 2, 3])).toThrow("6 bytes, not 3");
});

test("random MAC addresses are local, unicast and different", () => {
  const macs = Array.from({ length: 50 }, randomMac);
  expect(macs.map((mac) => macBytes(mac)[0] & 3)).toEqual(Array(50).fill(2));
  expect(new Set(macs).size).toBe(50);
});

test("an IPv4 address is unsigned, and survives the trip through text", () => {
  expect(parseIpv4("198.18.0.1")).toBe(0xc6120001);
  fc.assert(fc.property(fc.ipV4(), (text) => formatIpv4(parseIpv4(text)) === text));
});

test.each(["", "1.2.3", "1.2.3.4.5", "1.2.3.256", "1.2.3.010", "1.2..4"])("%j is not an IPv4 address", (text) => {
  expect(() => parseIpv4(text)).toThrow("is not an IPv4 address");
});

test.each([
  ["08:00.1", "0000:08:00.1"],
  ["0000:5:00.0", "0000:05:00.0"],
  ["0000:05.00.0", "0000:05:00.0"],
  ["05.00.0", "0000:05:00.0"],
  ["AF:1F.7", "0000:af:1f.7"],
  ["10000:01:00.0", "10000:01:00.0"],
  ["ff:ff.f", "0000:ff:ff.f"],
])("PCI address %s is %s", (text, full) => {
  expect(formatPciAddress(parsePciAddress(text))).toBe(full);
});

test.each(["05:00", "0000:105:00.0", "05:00:0", "0g:00.0"])("%s is not a PCI address", (text) => {
  expect(() => parsePciAddress(text)).toThrow("is not a PCI address");
});
