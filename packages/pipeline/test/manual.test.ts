import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeBlocks, mixedFrames, NO_TCPDUMP, Program, ROOT, scratchFolder, writeCapture } from "@burstline/harness";
import { expect, test } from "vitest";

const [pipeline, itsTest, program] = codeBlocks("docs/pipelines.md", "ts");

/** As a user's project would be. */
function project(files) {
  const cwd = scratchFolder();
  for (const name of ["node_modules", "examples"]) symlinkSync(`${ROOT}${name}`, join(cwd, name));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return cwd;
}

test.skipIf(NO_TCPDUMP)("the manual's test of its pipeline passes (it needs libpcap)", async () => {
  const config = "export default { test: { server: { deps: { external: [/\\/dist\\//] } } } };";
  const cwd = project({ "dns-limit.ts": pipeline, "dns-limit.test.ts": itsTest, "vitest.config.mjs": config });
  const args = [`${ROOT}node_modules/vitest/vitest.mjs`, "run", "./dns-limit.test.ts"];
  const vitest = new Program([process.execPath, ...args], { cwd, env: { ...process.env, NO_COLOR: "1" } });
  expect([await vitest.exited, vitest.output]).toEqual([0, expect.stringMatching(/Tests +2 passed/)]);
});

test.skipIf(NO_TCPDUMP)("the manual's program filters a capture, and ends (it needs libpcap)", async () => {
  const cwd = project({ "main.mjs": program });
  writeCapture(join(cwd, "in.pcap"), mixedFrames(100));
  const node = new Program([process.execPath, "main.mjs"], { cwd });
  expect([await node.exited, node.output]).toEqual([0, "50 of 100 passed\n"]);
});

test("the manual's program runs a stage of its own", async () => {
  const cwd = project({
    "main.mjs": codeBlocks("docs/pipelines.md", "js").find((code) => code.includes("defineStage")),
  });
  const node = new Program([process.execPath, "main.mjs"], { cwd });
  expect([await node.exited, node.output]).toEqual([0, "true\n"]);
});
