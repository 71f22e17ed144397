import { isIPv6 } from "node:net";
import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { formatIpv6, parseIpv4Prefix, parseIpv6, parseIpv6Prefix } from "../index.ts";

const hex = (text) => Buffer.from(parseIpv6(text)).toString("hex");

test("an IPv6 address means what it means to the URL parser", () => {
  const shortest = (address) => new URL(`http://[${address}]`).hostname;
  fc.assert(
    fc.property(fc.ipV6(), (text) => {
      expect(shortest(hex(text.toUpperCase()).match(/..../g).join(":"))).toBe(shortest(text));
    }),
  );
});

test("it takes the IPv6 addresses that Node takes, and no others", () => {
  const text = fc.string({ unit: fc.constantFrom(":", "::", "1:", "0:ab:c:", "f", "12345", "1.2.3.4", "g") });
  const takes = (address) => {
    try {
      return parseIpv6(address).length === 16;
    } catch {
      return false;
    }
  };
  fc.assert(
    fc.property(text, (address) => takes(address) === isIPv6(address)),
    { numRuns: 5000 * EFFORT },
  );
});

test("a prefix keeps its host bits, and an address alone is as long as can be", () => {
  expect(parseIpv4Prefix(" 198.18.0.254/24 ")).toEqual({ address: 0xc61200fe, length: 24 });
  expect(parseIpv4Prefix("0.0.0.1")).toEqual({ address: 1, length: 32 });
  expect(parseIpv6Prefix("::/0")).toEqual({ address: new Uint8Array(16), length: 0 });
  expect(parseIpv6Prefix("::1").length).toBe(128);
});

test.each(["1.2.3.4/33", "1.2.3.4/", "1.2.3/8", "1.2.3.4/8/8", "/8", "1.2.3.4/-1", "::/0"])("%s is refused", (text) => {
  expect(() => parseIpv4Prefix(text)).toThrow(`"${text}" is not an IPv4 prefix such as`);
});

test("an IPv6 address is written as a URL writes it, and an IPv4 address in one with dots", () => {
  const groups = fc.array(fc.constantFrom("0", "0", "1", "a0", "fe80"), { minLength: 8, maxLength: 8 });
  const property = (all) => {
    expect(`[${formatIpv6(parseIpv6(all.join(":")))}]`).toBe(new URL(`http://[${all.join(":")}]`).hostname);
  };
  fc.assert(fc.property(groups, property), { numRuns: 500 * EFFORT });
  expect(formatIpv6(parseIpv6("::ffff:c612:1"))).toBe("::ffff:198.18.0.1");
});
