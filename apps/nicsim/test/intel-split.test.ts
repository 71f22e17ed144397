// DPDK's ice driver reads the model's header split.

import { HEADER_ENDS, SPLIT_FRAMES } from "@burstline/harness/split-frames";
import { describe, expect, test } from "vitest";
import { unable, useRig } from "./rig.js";

const PEER = Buffer.from("02000000cc03", "hex");
const padded = (frame) => Buffer.concat([frame], Math.max(60, frame.length));

describe.skipIf(unable)("DPDK's ice with buffer split", () => {
  const rig = useRig();

  test("gets whole frames, whose first segments end where its test plan says", { timeout: 240_000 }, async () => {
    const app = ["--mbuf-size=2048,2048", "--port-topology=loop", "--disable-link-check"];
    const pmd = await rig.start({ eal: ["--force-max-simd-bitwidth=64"], app });
    pmd.patience = 60;
    await pmd.run(
      "port stop 0",
      "port config 0 rx_offload buffer_split on",
      "port config 0 udp_tunnel_port add vxlan 4789",
    );
    // Without MULTI_SEGS it sends only a packet's first segment.
    for (const [header, whole] of [
      ["inner-ipv6-udp", false],
      ["grenat", false],
      ["ipv4", false],
      ["ipv4", true],
    ]) {
      const cases = SPLIT_FRAMES.map((frame, index) => [
        Buffer.concat([PEER, frame.subarray(6)]),
        HEADER_ENDS[header][index],
      ]).filter(([, end]) => end > 0);
      await pmd.run(
        `set rxhdrs ${header}`,
        `port config 0 tx_offload multi_segs ${whole ? "on" : "off"}`,
        "port start 0",
        "start",
      );
      rig.wire.take();
      rig.wire.send(...cases.map(([frame]) => frame));
      const back = await rig.wire.collect(cases.length);
      expect(back.map(padded), header).toEqual(
        cases.map(([frame, end]) => (whole ? frame : padded(frame.subarray(0, end)))),
      );
      await pmd.run("stop", "port stop 0");
    }
    expect(await pmd.quit()).toBe(0);
  });
});
