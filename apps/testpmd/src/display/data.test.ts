import { expect, test } from "vitest";
import { showData } from "./data.ts";

const circular = { name: "a" };
circular.self = circular;

test.each([
  [undefined, ""],
  [0, "0"],
  [false, "false"],
  [[], "(none)"],
  [["a", 2n], "a\n2"],
  [new Set([1, 2]), "1\n2"],
  ["two\n\tlines\u001b[2J", "two\n\tlines\\u001b[2J"],
  [{ flows: 2, key: Buffer.from([1, 171]) }, "flows:  2\nkey:    01ab"],
  [new Map([[1, [2, 3]]]), "1:  [ 2, 3 ]"],
  [
    [
      { host: "a\nb", port: 1 },
      { host: "c", idle: 1.5 },
    ],
    "host  port  idle\na\\nb  1     -\nc     -     1.5",
  ],
  [[{ constructor: 1 }, {}], "constructor\n1\n-"],
  [circular, "name:  a\nself:  <ref *1> { name: 'a', self: [Circular *1] }"],
])("data is shown by its shape: %#", (data, text) => expect(showData(data)).toBe(text));
