import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ipFrame, ROOT, scratchFolder, writeCapture } from "@burstline/harness";
import { expect, test } from "vitest";

const input = readFileSync(join(ROOT, "examples/capture-summary.ts"));
const run = (...args) =>
  spawnSync(process.execPath, ["--input-type=module", "-", ...args], { input, cwd: ROOT, encoding: "utf8" });

test("it sums up a capture that is larger than the driver reads ahead", () => {
  const file = join(scratchFolder(), "a, b.pcap");
  const large = ipFrame({ version: 6, protocol: 6, payload: Buffer.alloc(2926) });
  writeCapture(file, [...Array(3).fill(ipFrame()), ...Array(4000).fill(large)]);
  expect(run(file)).toMatchObject({
    status: 0,
    stdout: `   packets        bytes  kind
      4000     12000000  L2_ETHER L3_IPV6 L4_TCP
         3          180  L2_ETHER L3_IPV4 L4_UDP
`,
  });
});

test("it names what is wrong with its input", () => {
  expect(run()).toMatchObject({ status: 1, stderr: "name a pcap or pcapng file\n" });
  expect(run("README.md")).toMatchObject({ status: 1, stderr: expect.stringMatching(/^[^\n]*not a pcap[^\n]*\n$/) });
});
