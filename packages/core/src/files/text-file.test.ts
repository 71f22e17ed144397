import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { BurstlineError } from "@burstline/config";
import { forEachLine, readLines } from "@burstline/core";
import { EFFORT, scratchFolder } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";

function saved(bytes) {
  const path = join(scratchFolder(), "lines.txt");
  writeFileSync(path, bytes);
  return path;
}

function streamed(path) {
  const lines = [];
  forEachLine(path, (line, number) => {
    lines[number - 1] = line;
  });
  return lines;
}

test("a streamed file has the lines of one that is read whole, wherever its chunks end", () => {
  const encoders = fc.constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(text, "utf16le"),
    (text) => Buffer.from(text, "utf16le").swap16(),
    (text) => Buffer.from(text.replace(/[^\0-\xff]/g, ""), "latin1"),
  );
  const line = fc.string({ unit: fc.constantFrom(..."a é漢\u0a0d😀"), maxLength: 4 });
  const choices = [
    ["", "\ufeff"],
    ["\n", "\r\n", "\r"],
    ["", "last", "\x1a"],
  ].map((each) => fc.constantFrom(...each));
  fc.assert(
    fc.property(encoders, line, fc.nat(7), ...choices, (encode, text, shift, mark, ending, tail) => {
      const path = saved(encode(mark + "x".repeat(shift) + `rt${text}${ending}`.repeat(12_000) + tail));
      expect(streamed(path).join("\n") === readLines(path).join("\n")).toBe(true);
    }),
    { numRuns: 150 * EFFORT },
  );
  expect(streamed(saved(""))).toEqual([]);
});

test("it reads what is too large to read whole", () => {
  const path = saved(`${"x".repeat(999)}\n`.repeat(18_000));
  expect(() => readLines(path)).toThrow("larger than 16 MiB");
  expect(streamed(path).length).toBe(18_000);
});

test("errors name the file, and the line if the visitor refused it", () => {
  const path = saved(`${"good\n".repeat(20_000)}bad\n`);
  const visit = (line) => {
    if (line === "bad") throw new BurstlineError("EINVAL", "no");
  };
  expect(() => forEachLine(path, visit)).toThrow(`${path}:20001: no`);
  expect(() => streamed(`${path}.absent`)).toThrow(".absent: no such file");
  expect(() => streamed(scratchFolder())).toThrow("directory");
  expect(() => streamed(saved("x".repeat(2 << 20)))).toThrow("lines.txt: a line is longer than 1 MiB");
  expect(() => streamed(saved(Buffer.alloc(2 << 20)))).toThrow("lines.txt: the file is binary");
});
