// DPDK's testpmd judges what ours says to a wrong address.
import { Testpmd } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { unable, useRig } from "./rig.js";

const OWN = "02:00:00:00:00:01";
const GROUP = "01:00:5E:00:00:09";
const INVALID = "mac_addr_cmd error: (Invalid argument)";

/** With the lines of DPDK's answer. */
const LINES = [
  [`mac_addr set 0 ${OWN}`, []],
  ["mac_addr set 0 00:00:00:00:00:00", [INVALID]],
  [`mac_addr set 0 ${GROUP}`, [INVALID]],
  ["mac_addr add 0 00:00:00:00:00:00", ["Port 0: Cannot add NULL MAC address", INVALID]],
  [
    `mac_addr remove 0 ${OWN}`,
    ["Port 0: Cannot remove default MAC address", "mac_addr_cmd error: (Address already in use)"],
  ],
  [`mac_addr add 0 ${OWN}`, []],
  ["mac_addr add 0 02:00:00:00:00:07", []],
  ["mac_addr add 0 02:00:00:00:00:07", []],
  ["mac_addr remove 0 02:00:00:00:00:07", []],
  ["mac_addr remove 0 02:00:00:00:00:07", []],
  ["mac_addr add 0 01:00:5E:00:00:0A", []],
  ["mac_addr remove 0 01:00:5E:00:00:0A", []],
  ["mcast_addr add 0 32:33:00:00:00:41", ["Invalid multicast addr 32:33:00:00:00:41"]],
  [`mcast_addr remove 0 ${GROUP}`, ["multicast address not filtered by port 0"]],
  [`mcast_addr add 0 ${GROUP}`, []],
  [`mcast_addr add 0 ${GROUP}`, ["multicast address already filtered by port"]],
  [`mcast_addr remove 0 ${GROUP}`, []],
  ["set port 0 uta all on", ["bad unicast hash table parameter, return code = -95"]],
  [`set port 0 uta ${OWN} on`, ["bad unicast hash table parameter, return code = -28"]],
  [`set port 0 uta ${OWN} off`, ["bad unicast hash table parameter, return code = -22"]],
];

async function answersAsListed(testpmd) {
  for (const [line, expected] of LINES) {
    const answer = await testpmd.run(line);
    for (const each of expected) expect(answer, line).toContain(each);
    if (expected.length === 0) expect(answer, line).not.toMatch(/error|Invalid|Cannot|filtered/);
  }
}

test("a wrong address is refused with DPDK's lines", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", "18:00.0,model=e810"] });
  await answersAsListed(testpmd);
  expect(await testpmd.run("mac_addr remove 0 02:00:00:00:00:07")).toContain("does not have the address");
  const fill = Array.from({ length: 63 }, (_, index) => `mac_addr add 0 02:00:00:00:01:${index + 10}`);
  expect(await testpmd.run(...fill, fill[0], `mac_addr add 0 ${OWN}`)).toBe("");
  expect(await testpmd.run("mac_addr add 0 02:00:00:00:02:00")).toBe(
    "Port 0: MAC address array full\nmac_addr_cmd error: (No space left on device)\n",
  );
  await testpmd.run(`mcast_addr add 0 ${GROUP}`, "mcast_addr flush 0");
  expect(await testpmd.run(`mcast_addr remove 0 ${GROUP}`)).toContain("not filtered");
});

describe.skipIf(unable)(`DPDK's iavf under nicsim${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();

  test("prints those lines", async () => {
    await answersAsListed(await rig.start({ card: ",vfs=1,trust=0", devices: ["18:01.0"] }));
  });
});
