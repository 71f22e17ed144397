import { readFileSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { clustersOf, readCluster } from "./debug-dump.ts";
import { EventBuffer } from "./event-buffer.ts";
import { encodeReport } from "./format/file.ts";
import { decodeDiagnostics } from "./format/print.ts";

const SAMPLE = readFileSync(new URL("../../../test/samples/version-1.diagnostics", import.meta.url));
const HEADER = SAMPLE.subarray(0, 29);
const shown = (bytes) => [...decodeDiagnostics(bytes)].join("\n");

test("version 1 is read: the model's contents as text, and a card's as a hex dump", () => {
  const card = "of ice0 (E810 at 0000:18:00.0, firmware 7.0.5), 2026-12-22T04:21:13.897Z";
  expect(shown(SAMPLE)).toBe(`Firmware log ${card}
2 older events were dropped
[    0.858944] nvm normal: stored lldp_agent=1
Event at 2026-12-22T04:21:13.897Z, 8 bytes
  00000000  00 01 7f 80 ff 41 42 43                          |.....ABC|

Debug dump ${card}

== Cluster 5: Link ==
Link
  link: up

== Cluster 107: DCB ==
Table 3, 18 bytes
  00000000  30 31 32 33 34 35 36 37 38 39 3a 3b 3c 3d 3e 3f  |0123456789:;<=>?|
  00000010  40 41                                            |@A|

PHY statistics ${card}
lane 0 tx_pre1: -4
fec_corrected_low: 7`);
});

test.each([
  ["empty", Buffer.of(), "it is empty"],
  ["foreign", Buffer.from("hello"), "it is not a firmware log"],
  ["cut short", SAMPLE.subarray(0, -1), "damaged or cut short"],
  ["only a header", HEADER, "damaged or cut short"],
  ["newer", Buffer.of(...HEADER.subarray(0, -1), 2, 0xff), "version 2, and this release reads up to 1"],
  ["huge", Buffer.concat([HEADER], 65 << 20), "larger than 64 MiB"],
  ["all records", Buffer.concat([HEADER, Buffer.alloc(2 << 20, "\x1a\0")]), "more than 500000 records"],
])("a file that is %s is refused", (_, bytes, message) => {
  expect(() => decodeDiagnostics(bytes)).toThrow(message);
});

test("a damaged file is refused or shown, and never steers the terminal", () => {
  const edits = fc.array(fc.tuple(fc.nat(SAMPLE.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const attempt = (bytes) => {
    try {
      return shown(bytes);
    } catch (error) {
      if (error instanceof BurstlineError) return "";
      throw error;
    }
  };
  fc.assert(
    fc.property(edits, (changes) => {
      const bytes = Buffer.from(SAMPLE);
      for (const [at, value] of changes) bytes[at] = value;
      expect(attempt(bytes).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
    }),
    { numRuns: 2000 * EFFORT },
  );
  expect(shown(encodeReport({ device: "\x1b[2J", time: 2 ** 60 }))).toMatch(/^Report of \?\[2J.*an unknown time/);
});

test("the log's buffer keeps the newest megabyte", () => {
  const buffer = new EventBuffer();
  for (let index = 0; index < 300; index++) buffer.add(Buffer.alloc(4064, index));
  expect([buffer.events.length, buffer.dropped, buffer.events[0].data[0]]).toEqual([256, 44, 44]);
});

test("each family has the manual's rules for the mask", () => {
  expect(clustersOf(0, "E830")).toEqual([0, 1, 2, 3, 5, 7, 8]);
  expect(clustersOf(0x181, "E822")).toEqual([0, 7, 8]);
  expect(() => clustersOf(0, "E822")).toThrow("only an E810 or E830");
  expect(() => clustersOf(0x400000, "E830")).toThrow("only an E810 has");
});

test("a dump ends even if the firmware goes round in circles", async () => {
  const parameters = Buffer.of(0, 0, 0, 0, 8, 0, 0, 0);
  const admin = { send: async () => ({ parameters, data: Buffer.of(), length: 0 }) };
  await expect(readCluster(admin, 0, [])).rejects.toThrow("over 10000 pages");
});
