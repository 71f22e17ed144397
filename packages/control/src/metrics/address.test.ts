import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseListenAddress } from "./address.ts";

test.each([
  ["9464", "127.0.0.1", 9464],
  ["0.0.0.0:80", "0.0.0.0", 80],
  [" Localhost:65535\r", "Localhost", 65535],
  ["[::1]:9464", "::1", 9464],
  ["[fe80::1%eth0]:1", "fe80::1%eth0", 1],
])("%j is a place to listen", (text, host, port) => {
  expect(parseListenAddress(text)).toEqual({ host, port });
});

test.each(["", "host", "host:", ":80", "65536", "::1:80", "[::1]", "http://a:80", "-1", "1e3"])("%j is not", (text) => {
  expect(() => parseListenAddress(text)).toThrow("is not PORT, HOST:PORT or [IPV6]:PORT");
});

test("no text listens beyond loopback without naming where", () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(..."019:.[] a") }), (text) => {
    let place: { host: string };
    try {
      place = parseListenAddress(text);
    } catch (error) {
      return error.code === "EINVAL";
    }
    return place.host === "127.0.0.1" || (place.host !== "" && text.includes(place.host));
  });
  fc.assert(property, { numRuns: 2000 * EFFORT });
});
