import fc from "fast-check";
import { expect, test } from "vitest";
import { BurstlineError, quote, suggest, within } from "./index.ts";

const fail = () => {
  throw new BurstlineError("ENOENT", "no such file");
};

test("within names each place, outermost first, and keeps the code", () => {
  expect(() => within("net_pcap0", () => within("rx_pcap", fail))).toThrow(
    expect.objectContaining({ code: "ENOENT", message: "net_pcap0: rx_pcap: no such file" }),
  );
  expect(within("place", () => 7)).toBe(7);
});

test("within names the place of a rejection", async () => {
  await expect(within("port 0", async () => fail())).rejects.toThrow("port 0: no such file");
});

test("within leaves a programming error alone", () => {
  expect(() =>
    within("place", () => {
      throw new TypeError("bug");
    }),
  ).toThrow(/^bug$/);
});

test("quote shows what a terminal would act on or hide", () => {
  expect(quote('a "b"\n\x1b[2J\x9b\u202e\u00a0é')).toBe('"a \\"b\\"\\n\\u001b[2J\\u009b\\u202e\\u00a0é"');
});

test("quote keeps both ends of long text", () => {
  expect(quote(`/start/${"x".repeat(1e6)}/in.pcap`)).toMatch(/^"\/start\/x{73}\.\.\.x{72}\/in\.pcap"$/);
});

test("quoted text can be read back, and holds no control character", () => {
  fc.assert(
    fc.property(fc.string({ unit: "binary", maxLength: 60 }), (text) => {
      expect(JSON.parse(quote(text))).toBe(text);
      expect(quote(text)).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    }),
  );
});

test.each([
  ["sise", "size"],
  ["szie", "size"],
  ["SIZE", "size"],
  ["no_rx", "no-rx"],
  ["net_nul", "net_null"],
  ["infin", "infinite_rx"],
])("suggest takes %s for %s", (word, meant) => {
  expect(suggest(word, ["size", "no-rx", "net_ring", "net_null", "infinite_rx"])).toBe(`; did you mean "${meant}"?`);
});

test.each(["", "x", "banana", "s".repeat(1e6)])("suggest is silent about a distant word (%#)", (word) => {
  expect(suggest(word, ["size", "copy", "i"])).toBe("");
});
