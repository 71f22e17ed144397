// Intel's drivers judge the model's rate limits, priorities and weights.
import { writeFileSync } from "node:fs";
import { scratchFolder, waitFor } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { unable, useRig } from "./rig.js";

const FRAME = 64;
/** It outlasts a long pause of the lcore that fills it. */
const RING = 4096;
const BURST_BYTES = 15 * 1024;

const profile = (port, id, peak) => `add port tm node shaper profile ${port} ${id} 0 0 ${peak} 0 0 0`;
const branch = (port, id, parent, level, { priority = 0, shaper = -1 } = {}) =>
  `add port tm nonleaf node ${port} ${id} ${parent} ${priority} 1 ${level} ${shaper} 1 0 0`;
const leaf = (port, id, parent, level, { priority = 0, weight = 1, shaper = -1 } = {}) =>
  `add port tm leaf node ${port} ${id} ${parent} ${priority} ${weight} ${level} ${shaper} 0 0xffffffff 0 0`;
const TRUNK = [branch(0, 1000, -1, 0), branch(0, 900, 1000, 1), branch(0, 800, 900, 2)];

/** Floods a port until that many frames have left. A busy machine can only lower the rate. */
async function flood(pmd, port, frames) {
  const start = performance.now();
  await pmd.run(`set portlist ${port}`, "set fwd txonly", "start");
  await waitFor("the frames", async () => (await pmd.count("TX-packets", port)) > frames, 60);
  const bytes = FRAME * (await pmd.count("TX-packets", port));
  const rate = (1000 * (bytes - 2 * BURST_BYTES)) / (performance.now() - start);
  const streams = [...(await pmd.run("stop")).matchAll(/Queue=.*\n.*TX-packets: (\d+)/g)];
  return { rate, sent: streams.map(([, count]) => Number(count) - RING) };
}

describe.skipIf(unable)(
  `Intel's traffic managers under nicsim${unable ? ` (${unable})` : ""}`,
  { timeout: 180_000 },
  () => {
    const rig = useRig();
    const queues = (count) => [`--rxq=${count}`, `--txq=${count}`, `--txd=${RING}`, "--total-num-mbufs=32768"];

    test("ice limits a group, whose queues go by priority and then by weight", async () => {
      const pmd = await rig.start({ app: queues(4) });
      const answers = await pmd.run(
        profile(0, 1, 200_000),
        ...TRUNK,
        branch(0, 700, 800, 3, { shaper: 1 }),
        ...[1, 2, 5].map((weight, id) => leaf(0, id, 700, 4, { weight })),
        leaf(0, 3, 700, 4, { priority: 1 }),
        "port tm hierarchy commit 0 no",
      );
      expect(answers).not.toMatch(/error|fail/i);
      const { rate, sent } = await flood(pmd, 0, 10_000);
      const total = sent.reduce((sum, count) => sum + count);
      expect(rate).toBeLessThan(204_000);
      expect(sent.map((count) => count / total)).toEqual([1 / 8, 2 / 8, 5 / 8, 0].map((due) => expect.closeTo(due, 1)));
    });

    test("ice cannot put a ninth queue in a group, as DTS has it of a card", async () => {
      const pmd = await rig.start({ app: ["--rxq=9", "--txq=9"] });
      await pmd.run(...TRUNK, branch(0, 700, 800, 3), ...Array.from({ length: 9 }, (_, id) => leaf(0, id, 700, 4)));
      expect(await pmd.run("port tm hierarchy commit 0 no")).toMatch(/move queue 8 failed.*cause unspecified/s);
    });

    test("the DCF limits a VF, which sees its rate and limits a queue", async () => {
      const file = `${scratchFolder()}/iovctl.conf`;
      writeFileSync(file, "PF { device : ice0; num_vfs : 2 } DEFAULT { passthrough : on; num-queues : 2 }");
      const devices = ["18:01.0,cap=dcf,acl=off", "18:01.1"];
      const pmd = await rig.start({ card: `,iovctl=${file},trust=0`, devices, app: queues(2) });
      const trunk = (port) => [branch(port, 1000, -1, 0), branch(port, 900, 1000, 1)];
      await pmd.run("port stop all");
      const answers = await pmd.run(
        ...[profile(0, 1, 1_000_000), ...trunk(0), leaf(0, 0, 900, 2), leaf(0, 1, 900, 2, { shaper: 1 })],
        "port tm hierarchy commit 0 no",
        ...[profile(1, 1, 100_000), ...trunk(1), leaf(1, 0, 900, 2), leaf(1, 1, 900, 2, { shaper: 1 })],
        "port tm hierarchy commit 1 no",
      );
      expect(answers).not.toMatch(/error|fail/i);
      await pmd.run("port start all");
      expect(await pmd.run("show port tm node cap 1 900")).toContain("shaper_private_rate_max 1000000");
      const start = performance.now();
      const { rate, sent } = await flood(pmd, 1, 20_000);
      expect(rate).toBeLessThan(1_020_000);
      expect(FRAME * sent[1] - 2 * BURST_BYTES).toBeLessThan(102 * (performance.now() - start));
      expect(sent[1]).toBeGreaterThan(0);
    });
  },
);
