// Fragments on real lcores, which share one table.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { patterned, readCapture, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";
import { frame } from "@burstline/pipeline/testing";
import { expect, test } from "vitest";
import { pieces } from "./fragmenting.js";

const PIPELINE = `
  import { definePipeline, FragmentTable, reassemble } from "burstline";
  export default definePipeline({
    name: "joining",
    build: ({ keep }) => ({ join: reassemble({ fragments: keep("fragments", FragmentTable.create), to: "out" }) }),
  });`;

test("two lcores join datagrams of which each gets every other fragment", async () => {
  const cwd = scratchFolder();
  const datagrams = Array.from({ length: 600 }, (_, id) =>
    frame({
      ...(id % 2 ? { ipv6: { flowLabel: id } } : { ipv4: { identification: id } }),
      payload: patterned(600 + id),
    }),
  );
  const fragments = datagrams.flatMap((whole, id) => pieces(whole, 64, { id }));
  for (const queue of [0, 1])
    writeCapture(
      join(cwd, `in${queue}.pcap`),
      fragments.filter((_, n) => n % 2 === queue),
    );
  writeFileSync(join(cwd, "joining.ts"), PIPELINE);
  const testpmd = await Testpmd.start({
    cwd,
    lcores: "(0-2)@(0-1)",
    vdevs: ["net_pcap0,rx_pcap=in0.pcap,rx_pcap=in1.pcap,tx_pcap=out0.pcap,tx_pcap=out1.pcap"],
    app: ["--rxq=2", "--txq=2", "--nb-cores=2", "--forward-mode=./joining.ts"],
  });
  await testpmd.run("start");
  await waitFor("all datagrams", async () => (await testpmd.count("TX-packets")) === datagrams.length);
  expect(await testpmd.quit()).toBe(0);
  const sorted = (frames) => frames.map((each) => each.toString("hex")).sort();
  expect(sorted([0, 1].flatMap((queue) => readCapture(join(cwd, `out${queue}.pcap`))))).toEqual(sorted(datagrams));
});
