import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  codeBlocks,
  NO_TCPDUMP,
  readCapture,
  scratchFolder,
  Testpmd,
  tcpdumpSelects,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { frame } from "@burstline/pipeline/testing";
import { expect, test } from "vitest";

test("the example in docs/stage-library.md does what it says", async ({ skip }) => {
  skip(NO_TCPDUMP !== false, `${NO_TCPDUMP}`);
  const cwd = scratchFolder();
  const query = { udp: { destinationPort: 53 }, payload: "?" };
  const web = { tcp: { destinationPort: 80 }, payload: "GET /" };
  const frames = [frame({ vlan: 10, ...web }), frame({ vlan: 11 }), ...Array(3000).fill(frame({ vlan: 10, ...query }))];
  writeFileSync(join(cwd, "edge.ts"), codeBlocks("docs/stage-library.md", "ts")[0]);
  writeCapture(join(cwd, "in.pcap"), frames);
  const vdevs = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
  const testpmd = await Testpmd.start({ cwd, vdevs, app: ["--forward-mode=./edge.ts"] });
  await testpmd.run("start");
  await waitFor("the capture", async () => (await testpmd.count("RX-packets")) === frames.length);
  const statistics = await testpmd.run("stop");
  expect(await testpmd.quit()).toBe(0);

  const inner = readCapture(join(cwd, "out.pcap")).map((wrapped) => wrapped.subarray(50));
  const excess = tcpdumpSelects(join(cwd, "excess.pcapng"));
  const countOf = (spec, among) => among.filter(Buffer.prototype.equals, frame(spec)).length;
  expect(countOf(web, inner)).toBe(1);
  expect(countOf(query, inner)).toBeGreaterThanOrEqual(100);
  expect(countOf(query, inner) + countOf(query, excess)).toBe(3000);
  expect(statistics).toMatch(new RegExp(`unwanted\\D+${excess.length}\\b`));
});
