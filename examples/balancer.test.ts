import { join } from "node:path";
import { ROOT, readCapture, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";
import { frame, TestRig } from "burstline/testing";
import { expect, onTestFinished, test } from "vitest";
import balancer from "./balancer.ts";

const backends = (...numbers) => `backends=[${numbers.map((number) => `02:00:00:00:0b:0${number}`)}]`;
const flows = (first) =>
  Array.from({ length: 600 }, (_, n) => frame({ [n % 2 ? "ipv4" : "ipv6"]: {}, tcp: { sourcePort: first + n } }));
const [OLD, NEW] = [flows(1000), flows(5000)];
const backendOf = (sent) => sent[5];

async function start(args) {
  const rig = await TestRig.start(balancer, { args });
  onTestFinished(() => rig.close());
  return { rig, choices: (frames) => rig.send(frames).outputs.out.map(backendOf) };
}

test("flows are shared out, and only their MAC addresses change", async () => {
  const { rig } = await start(backends(1, 2, 3));
  const { outputs, dropped } = rig.send([...OLD, frame({ arp: {} })]);
  for (const number of [1, 2, 3])
    expect(outputs.out.filter((sent) => backendOf(sent) === number).length).toBeGreaterThan(160);
  expect(outputs.out.map((sent) => sent.subarray(12))).toEqual(OLD.map((each) => each.subarray(12)));
  expect(outputs.out[0].toString("hex", 6, 12)).toBe("020000000001");
  expect(dropped).toMatchObject([{ reason: "not-ip" }]);
});

test.each(["", ",flows=1"])("taking a backend away moves only its own flows%s", async (more) => {
  const { rig, choices } = await start(backends(1, 2, 3, 4) + more);
  const before = choices(OLD);
  await rig.reload(backends(4, 3, 1) + more);
  const after = choices(OLD);
  expect(after.filter((_, n) => before[n] !== 2)).toEqual(before.filter((number) => number !== 2));
  expect(new Set(after.filter((_, n) => before[n] === 2))).toEqual(new Set([1, 3, 4]));
});

test("a new backend gets new flows, and old ones only once they have been idle", async () => {
  const { rig, choices } = await start(backends(1, 2));
  const before = choices(OLD);
  await rig.reload(backends(3, 1, 2));
  for (const idle of [0, 299e6, 299e6]) {
    rig.advance(idle);
    expect(choices(OLD)).toEqual(before);
  }
  expect(choices(NEW)).toContain(3);
  rig.advance(300e6);
  expect(choices(OLD)).toContain(3);
  await rig.reload("backends=[]");
  expect(rig.send([OLD[0]]).dropped).toMatchObject([{ reason: "no-backend" }]);
});

test("in testpmd, reload takes a backend away", async () => {
  const [input, output] = ["in.pcap", "out.pcap"].map((name) => join(scratchFolder(), name));
  writeCapture(input, OLD);
  const testpmd = await Testpmd.start({
    vdevs: [`net_pcap0,rx_pcap=${input},tx_pcap=${output}`],
    app: [`--forward-mode=${join(ROOT, "examples/balancer.ts")},${backends(1, 2, 3)}`],
  });
  await testpmd.run(`reload ${backends(1, 3)}`, "start");
  await waitFor("all frames", async () => (await testpmd.count("TX-packets")) === OLD.length);
  await testpmd.quit();
  expect(readCapture(output).map(backendOf)).toEqual((await start(backends(1, 3))).choices(OLD));
});
