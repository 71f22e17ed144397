// docs/writing-a-driver.md. Its command line is run by docs.test.ts, and the examples have tests of their own.
import { join } from "node:path";
import { codeBlocks, enterPrivateNetwork, NO_NETWORK, ROOT, sh, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";
import { filesIn, read } from "./workspace.js";

const GUIDE = "docs/writing-a-driver.md";
const unindented = (code) => code.replace(/^ +/gm, "");

test("all of its code is from the examples", () => {
  const examples = filesIn(join(ROOT, "examples"), ".ts").map(({ text }) => unindented(text));
  const blocks = codeBlocks(GUIDE, "ts");
  expect(blocks.length).toBeGreaterThan(0);
  expect(blocks.filter((block) => !examples.some((text) => text.includes(unindented(block))))).toEqual([]);
});

test("each entry that it names can be imported", async () => {
  const entries = [...read(GUIDE).matchAll(/`(burstline\/[\w/]+)`/g)].map(([, entry]) => entry);
  expect(entries).toContain("burstline/pci/kit");
  for (const entry of entries) expect(Object.keys(await import(entry)), entry).not.toEqual([]);
});

test("testpmd forwards through the UDP driver, and loses nothing", async ({ skip }) => {
  skip(Boolean(NO_NETWORK), NO_NETWORK || "");
  enterPrivateNetwork();
  sh("ip link set lo up");
  const testpmd = await Testpmd.start({
    eal: ["-d", join(ROOT, "examples/udp-driver.ts")],
    vdevs: ["net_udp0,local=20001,remote=20002", "net_udp1,local=20002,remote=20001"],
  });
  await testpmd.run("start tx_first");
  await waitFor("the frames to go round", async () => (await testpmd.count("RX-packets")) > 1000);
  await testpmd.run("stop");
  expect((await testpmd.count("TX-packets")) - (await testpmd.count("RX-packets"))).toBe(64);
  expect(await testpmd.quit()).toBe(0);
});
