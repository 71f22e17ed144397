import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeBlocks, mixedFrames, NO_TCPDUMP, Program, ROOT, scratchFolder, writeCapture } from "@burstline/harness";
import { expect, test } from "vitest";

const [pipeline, itsTest, flows, flowsTest, program] = codeBlocks("docs/pipelines.md", "ts");

/** As a user's project would be. */
function project(files) {
  const cwd = scratchFolder();
  for (const name of ["node_modules", "examples"]) symlinkSync(`${ROOT}${name}`, join(cwd, name));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return cwd;
}

async function vitestIn(cwd, file) {
  const config = "export default { test: { server: { deps: { external: [/\\/dist\\//] } } } };";
  writeFileSync(join(cwd, "vitest.config.mjs"), config);
  const args = [`${ROOT}node_modules/vitest/vitest.mjs`, "run", file];
  const vitest = new Program([process.execPath, ...args], { cwd, env: { ...process.env, NO_COLOR: "1" } });
  return [await vitest.exited, vitest.output];
}

test.skipIf(NO_TCPDUMP)("the manual's test of its pipeline passes (it needs libpcap)", async () => {
  const cwd = project({ "dns-limit.ts": pipeline, "dns-limit.test.ts": itsTest });
  expect(await vitestIn(cwd, "./dns-limit.test.ts")).toEqual([0, expect.stringMatching(/Tests +2 passed/)]);
});

test("the manual's test of its command passes, and its timer and its messages do what it says", async () => {
  const [, keepalive, limit] = codeBlocks("docs/writing-a-stage.md", "ts");
  const more = `
    import keepalive from "./keepalive.ts";
    import limit, { newRecord, setLimit } from "./limit.ts";
    test("keepalive", async () => {
      const rig = await TestRig.start(keepalive, { ports: 1 });
      rig.advance({ seconds: 0.9 });
      rig.send([frame()]);
      expect(rig.advance({ seconds: 0.9 }).outputs.out).toEqual([]);
      const sent = Buffer.alloc(60).fill("88b5", 12, 14, "hex");
      expect(rig.advance({ seconds: 1.1 }).outputs.out).toEqual([sent, sent]);
      await rig.close();
    });
    test("limit", async () => {
      const rig = await TestRig.start(limit, { ports: 1 });
      const records = [];
      rig.onMessage(newRecord, ({ length }) => records.push(length));
      expect(await rig.ask(setLimit, 100)).toMatchObject([{ reply: { before: 1514 } }]);
      const { dropped } = rig.send([80, 70, 200].map((length) => frame({ udp: {}, length })));
      expect([records, dropped.length]).toEqual([[80, 200], 1]);
      await rig.close();
    });`;
  const files = { "flows.ts": flows, "keepalive.ts": keepalive, "limit.ts": limit };
  const cwd = project({ ...files, "flows.test.ts": flowsTest + more });
  expect(await vitestIn(cwd, "./flows.test.ts")).toEqual([0, expect.stringMatching(/Tests +3 passed/)]);

  const options = "--noEmit --strict --skipLibCheck --module preserve --types node".split(" ");
  const tsc = new Program([`${ROOT}node_modules/.bin/tsc`, ...options, ...Object.keys(files)], { cwd });
  expect([await tsc.exited, tsc.output]).toEqual([0, ""]);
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
