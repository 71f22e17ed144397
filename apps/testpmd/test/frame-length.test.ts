import { commandLine, Program, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const pair = (model, more = "") => [
  ...["--emulate", `18:00.0,model=e810,wire(19:00.0)`],
  ...["--emulate", `19:00.0,model=${model}${more}`],
];

/** Port 0 sends one frame of each length, which counts the CRC. The answer is the bytes that port 1 has received. */
async function arriving(testpmd, lengths) {
  await testpmd.run("set fwd rxonly", "set burst 1", "set flush_rx off", "clear port stats all");
  for (const length of [...lengths, 64]) await testpmd.run(`set txpkts ${length - 4}`, "start tx_first", "stop");
  await testpmd.run("start");
  // The short one came last, and no sum of the others ends in its 60 bytes by chance.
  const sums = lengths.reduce((all, length) => all.flatMap((sum) => [sum, sum + length - 4]), [0]);
  await waitFor("the last frame", async () => sums.includes((await testpmd.count("RX-bytes", 1)) - 60));
  await testpmd.run("stop");
  return (await testpmd.count("RX-bytes", 1)) - 60;
}

test.each([
  ["ice", [...pair("e810")], 1492, 1518],
  ["iavf", [...pair("e810", ",vfs=1,trust=0"), "-a", "18:00.0", "-a", "19:01.0"], 1492, 1518],
  // Its MAC takes a multiple of 8.
  ["sfc", pair("x2522"), 1480, 1520],
])("max-pkt-len is the longest frame that %s receives", async (_, eal, mtu, longest) => {
  const testpmd = await Testpmd.start({ eal, app: ["--max-pkt-len=1518"] });
  await waitFor("the link", async () => (await testpmd.run("show port info 1")).includes("Link status: up"));
  expect(await testpmd.run("show port info 1")).toContain(`MTU: ${mtu}\n`);
  expect(await arriving(testpmd, [longest, longest + 1, 1523])).toBe(longest - 4);
  await testpmd.run("port stop all", "port config all max-pkt-len 2000", "port start all");
  await waitFor("the link", async () => (await testpmd.run("show port info 1")).includes("Link status: up"));
  expect(await arriving(testpmd, [2000, 2001])).toBe(1996);
});

test("a length that a port cannot have is refused in the terms that it was given in", async () => {
  const eal = ["--emulate", "18:00.0,model=e810"];
  const testpmd = await Testpmd.start({ eal, vdevs: ["net_null0"] });
  expect(await testpmd.run("show port info 0")).toContain("Maximum configurable length of RX packet: 9728\n");
  expect(await testpmd.run("port config all max-pkt-len 9729")).toContain(
    "0000:18:00.0: cannot set the longest frame: 9729 is not from 94 to 9728",
  );
  expect(await testpmd.run("show port info 1")).toContain("MTU: 9711\n");
  expect(await testpmd.run("port config mtu 0 9800")).toBe("MTU (9800) > device max MTU (9706) for port_id 0\n");
  expect(await testpmd.run("port config mtu 0 67")).toBe("MTU (67) < device min MTU (68) for port_id 0\n");
  const refused = new Program(commandLine({ eal, app: ["--max-pkt-len=9729"] }));
  await refused.prints("9729 is not from 94 to 9728");
});
