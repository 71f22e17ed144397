import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  codeBlocks,
  commandLine,
  describeLink,
  ipFrame,
  isInstalled,
  mixedFrames,
  Program,
  ROOT,
  scratchFolder,
  sh,
  Testpmd,
  veth,
  Wire,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { expect, test } from "vitest";
import { hex } from "./replay.js";

inPrivateNetworks();

const onInterfaces = (...names) => names.map((name, id) => `net_af_packet${id},iface=${name}`);

test.for(["af_packet", "tap"])("warming a graph up on %s shows in no port, counter or stage", async (driver) => {
  const file = join(scratchFolder(), "witness.ts");
  writeFileSync(
    file,
    `import { defineStage } from "@burstline/pipeline";
    export default defineStage({ name: "witness", create() { console.log("made"); return () => console.log("called"); } });`,
  );
  if (driver !== "tap") veth("quiet");
  const testpmd = await Testpmd.start({
    vdevs: [`net_${driver}0,iface=quiet${driver === "tap" ? 1 : 0}`],
    node: ["--trace-opt"],
    app: [`--forward-mode=${file}`],
  });
  const wire = new Wire("quiet1");
  await testpmd.run("flow create 0 ingress pattern eth / end actions count / passthru / end", "start");
  await waitFor("V8", () => /completed optimizing.*JSFunction transmit/.test(testpmd.output));
  const counts = (await testpmd.run("show port xstats 0", "flow query 0 0 count")).match(
    /^ ?(?:[rt]x_\w+|hits): \d+/gm,
  );
  expect([counts.length > 15, counts.filter((line) => !line.endsWith(": 0"))]).toEqual([true, []]);
  expect([testpmd.output.match(/^(made|called)$/gm), wire.take()]).toEqual([["made"], []]);
  wire.send(ipFrame());
  expect([await wire.collect(1), await testpmd.quit()]).toEqual([[ipFrame()], 0]);
});

test("an interface that is deleted under traffic is one event, and the other ports go on", async () => {
  for (const name of ["doomed", "kept"]) veth(name);
  const wire = new Wire("kept1");
  const testpmd = await Testpmd.start({
    vdevs: [...onInterfaces("doomed0"), "net_null0", "net_af_packet1,iface=kept0"],
    app: ["-a"],
  });
  const mark = testpmd.output.length;
  sh("ip link del doomed0");
  await testpmd.prints("Port 0 is closed");
  await sleep(100);
  const lines = testpmd.output
    .slice(mark)
    .split("\n")
    .filter((line) => line !== "" && !line.includes("link state change"));
  expect(lines).toEqual(["Port 0: device removal event", "Port 0 is closed"]);
  wire.send(ipFrame());
  expect([await wire.collect(1), await testpmd.quit()]).toEqual([[ipFrame()], 0]);
});

test("an idle lcore sleeps on its descriptors, also when its interface is down", async () => {
  veth("idle");
  const testpmd = await Testpmd.start({ vdevs: onInterfaces("idle0"), app: ["-a"] });
  const naps = () =>
    Number(sh(`cat /proc/${testpmd.child.pid}/task/*/status | awk '/^voluntary/ { n += $2 } END { print n }'`));
  for (const state of ["up", "down"]) {
    sh(`ip link set dev idle0 ${state}`);
    await sleep(500);
    const [before, began] = [naps(), performance.now()];
    await sleep(500);
    // Waking to look, it would nap once a millisecond. Spinning, it would never nap.
    const interval = (performance.now() - began) / (naps() - before);
    expect([interval > 3, interval < 100]).toEqual([true, true]);
  }
});

test("a signal puts the interface back as it was", async () => {
  sh("ip link add name down0 type veth peer name down1");
  const before = describeLink("down0");
  const testpmd = await Testpmd.start({ vdevs: onInterfaces("down0"), app: ["--max-pkt-len=4018"] });
  expect(describeLink("down0")).toMatchObject({ mtu: 4000, flags: expect.arrayContaining(["UP"]), promiscuity: 1 });
  testpmd.child.kill("SIGTERM");
  await testpmd.exited;
  expect(describeLink("down0")).toMatchObject({ mtu: before.mtu, flags: before.flags, promiscuity: 0 });
});

test("a missing privilege is named, and promiscuous mode needs no other", async ({ skip }) => {
  skip(!isInstalled("setpriv"), "setpriv is not installed");
  veth("test");
  const without = (capability) => ({
    vdevs: onInterfaces("test0"),
    wrapper: ["setpriv", `--bounding-set=-${capability}`],
  });
  const refused = new Program(commandLine(without("net_raw")));
  expect([await refused.exited, refused.output]).toEqual([
    1,
    expect.stringMatching(/net_af_packet0: .*needs CAP_NET_RAW: .*--cap-add/),
  ]);
  expect((await Testpmd.start(without("net_admin"))).output).not.toContain("CAP_NET_ADMIN");
  expect(describeLink("test0").promiscuity).toBe(1);
});

test("a capture is replayed onto an interface", async () => {
  const path = join(scratchFolder(), "in.pcap");
  writeCapture(path, mixedFrames(2000));
  veth("out");
  const wire = new Wire("out1");
  await Testpmd.start({ vdevs: [`net_pcap0,rx_pcap=${path},tx_iface=out0`], app: ["-a"] });
  expect(hex(await wire.collect(2000))).toEqual(hex(mixedFrames(2000)));
});

test("the recipe in the docs works as it is pasted", async ({ skip }) => {
  skip(!isInstalled("ping"), "ping is not installed");
  // With a /run of its own, its named namespaces stay out of the machine's.
  const script = `set -e; mount -t tmpfs none /run\n${codeBlocks("docs/ports.md", "sh")[0]}`;
  const shell = new Program(["unshare", "--mount", "--pid", "--kill-child", "--mount-proc", "bash", "-c", script], {
    cwd: ROOT,
  });
  await waitFor("the recipe's end", () => shell.child.exitCode !== null, 25);
  expect([await shell.exited, shell.output]).toEqual([0, expect.stringContaining(" 0% packet loss")]);
});
