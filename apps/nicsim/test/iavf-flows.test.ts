// Intel's VF driver judges how the model's PF reads rules, and ours must get the same from the same commands.
import { writeFileSync } from "node:fs";
import { scratchFolder, TESTPMD, Testpmd } from "@burstline/harness";
import { FILTERS, HASHES, LAST, SUBSCRIPTIONS, VF_MAC } from "@burstline/harness/vf-rules";
import { describe, expect, test } from "vitest";
import { CARD, unable, useRig } from "./rig.js";

const VF = "18:01.0";
const QUEUES = ["--rxq=8", "--txq=8", "--rxd=128", "--txd=128"];
const KEY = "6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa".padEnd(104, "5");

function guest() {
  const file = `${scratchFolder()}/iovctl.conf`;
  writeFileSync(file, `PF { device : ice0; num_vfs : 1 } VF-0 { mac-addr : "${VF_MAC}"; num-queues : 8 }`);
  return `,iovctl=${file},trust=0`;
}

describe.skipIf(unable)(`a VF's flow rules on the model${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();

  /** Each frame's queue, mark and hash under one rule. A frame that is not received has none. */
  async function outcomes(pmd, pattern, actions, frames) {
    expect(await pmd.run(`flow create 0 ingress pattern ${pattern} / end actions ${actions} / end`), pattern).toContain(
      "created",
    );
    const all = [];
    for (const frame of frames) {
      const mark = pmd.output.length;
      rig.wire.send(frame, LAST);
      await pmd.prints("type=0x88b5", mark);
      // By the time that this one shows, every other queue has been polled.
      const seen = pmd.output.length;
      rig.wire.send(LAST);
      await pmd.prints("type=0x88b5", seen);
      const text = pmd.output
        .slice(mark)
        .split("\n")
        .find((line) => /Receive queue/.test(line) && !line.includes("type=0x88b5"));
      const [queue, id, hash] = [/Receive queue=(\w+)/, /FDIR matched ID=(\w+)/, /RSS hash=(\w+)/].map(
        (each) => text?.match(each)?.[1],
      );
      all.push({ queue, id, hash });
    }
    await pmd.run("flow flush 0");
    return all;
  }

  async function tryAll(pmd) {
    const reta = Array.from({ length: 8 }, (_, row) => {
      const entries = Array.from({ length: 8 }, (_, column) => `(${8 * row + column},0)`);
      return `port config 0 rss reta ${entries}`;
    });
    await pmd.run(
      `port config 0 rss-hash-key ipv4 ${KEY}`,
      ...reta,
      "set promisc 0 off",
      "set fwd rxonly",
      "set verbose 1",
      "start",
    );
    for (const [pattern, ...frames] of FILTERS) {
      const steered = (await outcomes(pmd, pattern, "queue index 3 / mark id 7", frames)).map(({ queue, id }) => [
        queue,
        id,
      ]);
      expect
        .soft(steered, pattern)
        .toEqual(frames.map((_, index) => (index === 0 ? ["0x3", "0x7"] : ["0x0", undefined])));
    }
    for (const [pattern, ...frames] of SUBSCRIPTIONS) {
      const queues = (await outcomes(pmd, pattern, "port_representor port_id 0 / queue index 2", frames)).map(
        ({ queue }) => queue,
      );
      expect.soft(queues, pattern).toEqual(frames.map((_, index) => (index === 0 ? "0x2" : undefined)));
    }
    const hashes = {};
    for (const [pattern, rss, ...frames] of HASHES)
      hashes[`${pattern} ${rss}`] = await outcomes(pmd, pattern, `rss ${rss} key_len 0 queues end`, frames);
    expect(await pmd.quit()).toBe(0);
    return hashes;
  }

  test("DPDK's iavf and ours steer, mark and hash alike", { timeout: 240_000 }, async () => {
    const theirs = await tryAll(await rig.start({ card: guest(), devices: [VF], app: QUEUES }));
    const ours = new Testpmd([process.execPath, TESTPMD, "--emulate", CARD + guest(), "-a", VF, "--", "-i", ...QUEUES]);
    await ours.prints("testpmd> ");
    expect(await tryAll(ours)).toEqual(theirs);
  });
});
