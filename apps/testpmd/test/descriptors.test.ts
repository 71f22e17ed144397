// A shortage of descriptors passes, at whichever step of a command it strikes.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import {
  commandLine,
  describeLink,
  mixedFrames,
  Program,
  ROOT,
  scratchFolder,
  sh,
  TESTPMD,
  Testpmd,
  veth,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { beforeEach, expect, test } from "vitest";
import { descriptorsOf, followPrlimit, leaveDescriptors, NO_PRLIMIT, setLimit } from "./limits.js";

inPrivateNetworks();
beforeEach(({ skip }) => skip(Boolean(NO_PRLIMIT), NO_PRLIMIT || ""));

const STAGE = `${ROOT}examples/decrement-ttl.ts`;
const ctl = (...words) => promisify(execFile)(process.execPath, [TESTPMD, "ctl", ...words]);

/** With its first lcore up. */
async function settled(launch = {}) {
  const testpmd = await Testpmd.start({ vdevs: ["net_ring0"], ...launch });
  await testpmd.run("start", "stop");
  return testpmd;
}

/** Gives the command one more descriptor each time, until it has enough. Returns how often it was refused. */
async function squeeze(testpmd, command) {
  for (let spare = 0; spare < 64; spare++) {
    leaveDescriptors(testpmd, spare);
    const said = await testpmd.run(command);
    expect(said).not.toMatch(/^\s+at |internal error|died/m);
    const complaints = said.split("\n").filter((line) => /cannot|too many|not installed/.test(line));
    if (complaints.length === 0) return spare;
    expect(complaints).toEqual([expect.stringMatching(/too many open files: .*ulimit -n/)]);
  }
  throw new Error(`${command} never works`);
}

test.for([
  "net_tap0",
  "net_af_packet0,iface=a0",
  "net_af_xdp0,iface=a0",
  "net_memif0,role=server",
  "net_virtio_user0,path=vhost.sock,server=1",
  "net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap",
])("%s attaches and starts once it can, and failed tries leak nothing", async (device) => {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), mixedFrames(3));
  veth("a");
  const testpmd = await settled({ cwd });
  const round = async () => {
    expect(await squeeze(testpmd, `port attach ${device}`)).toBeGreaterThan(0);
    await squeeze(testpmd, "port start 1");
    expect(await testpmd.run("port stop 1", "port detach 1")).toContain("Device is detached");
  };
  // The first loads the driver, and so the second fails at each of the driver's own steps.
  await round();
  const held = descriptorsOf(testpmd).length;
  await round();
  await waitFor("the descriptors to be closed", () => descriptorsOf(testpmd).length <= held);
  expect(await testpmd.quit()).toBe(0);
});

test("a stage compiles, starts, reloads and is captured once it can", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "more.txt"), "set burst 8\n");
  const testpmd = await settled({ cwd });
  for (const command of [`set fwd ${STAGE}`, "start", "reload", "capture 0 seen.pcapng", "load more.txt"])
    expect(await squeeze(testpmd, command), command).toBeGreaterThan(0);
  expect(await testpmd.run("show config fwd")).toContain("decrement-ttl packet forwarding");
  expect(await testpmd.quit()).toBe(0);
});

test("several lcores start once they can", async () => {
  const vdevs = ["net_null0", "net_null1", "net_null2", "net_null3"];
  const testpmd = await settled({ vdevs, lcores: "(0-4)@(0-1)", app: [`--forward-mode=${STAGE}`] });
  await testpmd.run("set nbcore 4");
  expect(await squeeze(testpmd, "start")).toBeGreaterThan(0);
  for (const port of [0, 1, 2, 3]) await waitFor("packets", () => testpmd.count("RX-packets", port));
  expect(await testpmd.quit()).toBe(0);
});

test("too few to load the program give one line", async () => {
  const program = new Program(commandLine({ wrapper: ["prlimit", "--nofile=22"] }));
  expect([await program.exited, program.output]).toEqual([1, expect.stringMatching(/^testpmd: .*ulimit -n.*\n$/)]);
});

test("the advice that is printed works", async () => {
  const testpmd = await settled();
  leaveDescriptors(testpmd, 0);
  followPrlimit(await testpmd.run("port attach net_tap0"), 200);
  expect(await testpmd.run("port attach net_tap0")).toContain("Port 1 is attached");
});

test("with none to spare, a link is still followed, and its interface put back", async () => {
  veth("a");
  const testpmd = await settled({ vdevs: ["net_af_packet0,iface=a0"] });
  // A request moves the reserved descriptor to the lowest free number, so that it lies under the limit, as in a real
  // shortage. If another thread has a file open just then, a lower number comes free, and it takes another try.
  for (let tries = 0; tries < 5 && describeLink("a0").mtu !== 1400; tries++) {
    setLimit(testpmd, "nofile", 200);
    await testpmd.run(`port config mtu 0 ${1450 + tries}`);
    leaveDescriptors(testpmd, 0);
    await testpmd.run("port config mtu 0 1400");
  }
  expect(describeLink("a0").mtu).toBe(1400);
  sh("ip link set dev a1 down");
  await waitFor("the link to fall", async () => /Link status: down/.test(await testpmd.run("show port info 0")));
  expect([await testpmd.quit(), describeLink("a0").mtu]).toEqual([0, 1500]);
});

test("a fail-safe port's command runs once it can", async () => {
  const testpmd = await settled({ vdevs: ["net_failsafe0,dev(net_null0)"] });
  leaveDescriptors(testpmd, 0);
  const said = await testpmd.run("port attach net_failsafe1,exec(echo net_null7),hotplug_poll=20");
  followPrlimit(said, 200);
  await waitFor("the device", async () => /Device name: net_null7/.test(await testpmd.run("show failsafe 2")));
});

test("the control service loads for a later client, if it could not for the first", async () => {
  const testpmd = await settled();
  leaveDescriptors(testpmd, 2);
  await expect(ctl("show", "config", "fwd")).rejects.toThrow();
  await testpmd.prints("cannot load gRPC");
  followPrlimit(testpmd.output, 200);
  expect((await ctl("show", "config", "fwd")).stdout).toContain("io packet forwarding");
});

test("idle clients leave descriptors for commands, and lock no other client out", async () => {
  const testpmd = await settled({ app: ["--metrics=9464"], wrapper: ["prlimit", "--nofile=90"] });
  const greeting = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
  const control = `${process.env.RUNTIME_DIRECTORY}/dpdk/rte/burstline_control.v1`;
  const idle = [];
  for (let count = 0; count < 60; count++) {
    for (const socket of [connect(9464, "127.0.0.1"), connect(control)])
      idle.push(socket.on("error", () => {}).resume());
    idle.at(-1).write(greeting);
    await Promise.all(idle.slice(-2).map((socket) => once(socket, "connect")));
  }
  expect((await ctl("set", "fwd", STAGE)).stdout).toContain("decrement-ttl");
  expect(await testpmd.run("port attach net_tap0")).toContain("Port 1 is attached");
  expect(testpmd.output.match(/lib.metrics drops its idlest clients/g)).toHaveLength(1);
  // The port has taken from the reserve, and the clients give that back.
  await waitFor("the reserve", () => descriptorsOf(testpmd).length <= 90 - 25);
  const scraper = connect(9464, "127.0.0.1");
  scraper.write("GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n");
  expect(String((await once(scraper, "data"))[0])).toContain("200 OK");
  for (const socket of [scraper, ...idle]) socket.destroy();
});
