import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Program, ROOT, scratchFolder } from "@burstline/harness";
import { assertFrames, frame } from "@burstline/pipeline/testing";
import { expect, test } from "vitest";

const START = `
import assert from "node:assert/strict";
import { decrementTtl } from "@burstline/pipeline";
import { frame, testRun } from "@burstline/pipeline/testing";
const run = (ttl) => testRun(decrementTtl({ to: "out" }), [frame({ ipv4: { ttl } }), frame({ ipv4: { ttl: 1 } })]);
const passes = async () => assert.deepEqual((await run(33)).outputs.out, [frame({ ipv4: { ttl: 32 } })]);
const fails = async () => assert.deepEqual((await run(64)).outputs.out, [frame()]);
`;
const TESTS = 'test("passes", passes); test("fails", fails); test("passes again", passes);';
const VITEST_CONFIG = "export default { test: { server: { deps: { external: [/\\/dist\\//] } } } };";

test.each([
  ["vitest", `import { test } from "vitest"; ${TESTS}`, [`${ROOT}node_modules/vitest/vitest.mjs`, "run"]],
  ["node --test", `import { test } from "node:test"; ${TESTS}`, ["--test"]],
  ["a file of node:test", `import { test } from "node:test"; ${TESTS}`, []],
  ["a script", "await fails();", []],
])("a test that fails shows its decoded frames, in %s", async (_, tests, args) => {
  const cwd = scratchFolder();
  symlinkSync(`${ROOT}node_modules`, join(cwd, "node_modules"));
  writeFileSync(join(cwd, "vitest.config.mjs"), VITEST_CONFIG);
  writeFileSync(join(cwd, "ttl.test.mjs"), START + tests);
  const node = new Program([process.execPath, ...args, "./ttl.test.mjs"], {
    cwd,
    env: { ...process.env, NO_COLOR: "1" },
  });
  expect(await node.exited).toBe(1);
  const printed = node.output;
  expect(printed).toMatch(/sent to port 0 \[0\], 60 bytes.*ttl 64.*left by out \[0\].*ttl 63.*dropped by .*ttl 1,/s);
  expect(printed).not.toContain("ttl 33");
});

test("assertFrames shows the headers and the bytes that differ", () => {
  const [sent, other] = [frame({ payload: "a" }), frame({ arp: {} })];
  assertFrames({ out: [sent], back: [] }, { back: [], out: [Uint8Array.from(sent)] });
  const changed = Buffer.from(sent).fill(9, 22, 23);
  expect(() => assertFrames({ out: [sent, changed], back: [other] }, { out: [sent, sent], bakc: [] })).toThrow(
    `out[1] differs
    43 bytes
    Ethernet 02:00:00:00:01:00 > 02:00:00:00:00:00, type 0x0800
  - IPv4 198.18.0.1 > 198.18.0.2, protocol 17, ttl 64, length 29
  + IPv4 198.18.0.1 > 198.18.0.2, protocol 17, ttl 9, length 29, bad checksum
    UDP 1024 > 9, length 9
  - 0010: 001d 0000 0000 4011 eea8 c612 0001 c612
  + 0010: 001d 0000 0000 0911 eea8 c612 0001 c612
bakc is missing
back is unexpected
back[0] is unexpected
  + 60 bytes`,
  );
  expect(() => assertFrames([], [sent])).toThrow("[0] is missing");
  expect(() => assertFrames(undefined, [sent])).toThrow("is undefined");
});
