import fc from "fast-check";
import { expect, test } from "vitest";
import { printable, printableLines, printableMessage } from "./printable.ts";

test.each([
  ["eth0, né 中 😀", "eth0, né 中 😀"],
  ["\x1b[2J\x07\x7f\x9b", String.raw`\u001b[2J\u0007\u007f\u009b`],
  ["a\r\n\tb\u2028", String.raw`a\r\n\tb\u2028`],
  ["\u202egpj.\u2066\u{e0041}", String.raw`\u202egpj.\u2066\udb40\udc41`],
])("a name is shown as text: %#", (name, shown) => expect(printable(name)).toBe(shown));

test("a message keeps its own lines, and a name begins none", () =>
  expect(printableMessage("\nBad arguments\n  no a\nb\r")).toBe("\nBad arguments\n  no a\\nb\\r"));

test("JSON keeps its value", () =>
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), (text) => {
      expect(JSON.parse(printableLines(JSON.stringify(text)))).toBe(text);
    }),
  ));
