import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeText } from "./index.ts";

const encoders = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, "utf16le"),
  (text) => Buffer.from(text, "utf16le").swap16(),
];

test("every encoding, mark and line ending gives the same lines", () => {
  const line = fc.string({ unit: fc.constantFrom(..."set fwd#0é漢\t") });
  fc.assert(
    fc.property(
      fc.array(line),
      fc.constantFrom(...encoders),
      fc.constantFrom("", "\ufeff"),
      fc.constantFrom("\n", "\r\n", "\r"),
      (rest, encode, mark, ending) => {
        const lines = ["start", ...rest];
        expect(decodeText(encode(mark + lines.join(ending) + ending))).toEqual(lines);
      },
    ),
  );
});

test("an empty file has no lines, and the last line needs no ending", () => {
  expect(decodeText(new Uint8Array())).toEqual([]);
  expect(decodeText(Buffer.from("start\n\nstop\x1a"))).toEqual(["start", "", "stop"]);
});

test("spaces pasted from a web page are spaces", () => {
  expect(decodeText(Buffer.from("set\u00a0fwd\u202fio\u200b"))).toEqual(["set fwd io"]);
});

test("a Latin-1 line does not garble the UTF-8 lines", () => {
  const comment = Buffer.from("# débit", "latin1");
  const file = Buffer.concat([Buffer.from("\ufeff"), comment, Buffer.from("\r\nload café\r\n"), comment]);
  expect(decodeText(file)).toEqual(["# débit", "load café", "# débit"]);
});

test("binary and huge files are refused", () => {
  expect(() => decodeText(Buffer.from("d4c3b2a1020004000000000000000000ffff000001000000", "hex"))).toThrow("binary");
  expect(() => decodeText(new Uint8Array(64))).toThrow("binary");
  expect(() => decodeText(new Uint8Array(2 ** 24 + 1))).toThrow("larger than 16 MiB");
});
