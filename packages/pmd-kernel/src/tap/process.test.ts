// What takes a whole process: traffic on lcores, a crash, and missing privileges.
import { setTimeout as sleep } from "node:timers/promises";
import {
  commandLine,
  describeLink,
  enterPrivateNetwork,
  Host,
  isInstalled,
  killAll,
  NO_NETWORK,
  Program,
  sh,
  Testpmd,
  veth,
  waitFor,
} from "@burstline/harness";
import { afterEach, beforeEach, expect, test } from "vitest";

const without = (capability) => ["setpriv", `--bounding-set=-${capability}`];
const trafficControlOf = (name) => sh(`tc qdisc show dev ${name}; tc filter show dev ${name} ingress`);

beforeEach(({ skip }) => {
  skip(Boolean(NO_NETWORK), String(NO_NETWORK));
  enterPrivateNetwork();
});

afterEach(killAll);

async function between(driver, launch = {}) {
  const testpmd = await Testpmd.start({ vdevs: [`${driver}0,iface=left`, `${driver}1,iface=right`], ...launch });
  await testpmd.run("start");
  const left = await (await Host.create()).adopt("left", "198.18.0.1/24");
  const right = await (await Host.create()).adopt("right", "198.18.0.2/24");
  return { testpmd, left, right };
}

test.for([
  ["net_tap", {}],
  ["net_tun", { app: ["--rxq=2", "--txq=2"] }],
  ["net_tap", { wrapper: without("sys_admin") }],
])("TCP passes whole between two namespaces, through %s with %j", async ([driver, launch]) => {
  const { testpmd, left, right } = await between(driver, launch);
  const node = (code) => `exec ${process.execPath} -e '${code}'`;
  const server = right.start(
    node(`net.createServer({ allowHalfOpen: true }, (s) => s.pipe(s)).listen(9, () => console.log("ready"))`),
  );
  await server.prints("ready");
  const echo = `const sent = require("crypto").randomBytes(8 << 20), got = [];
    net.connect(9, "198.18.0.2").end(sent).on("data", (part) => got.push(part))
      .on("end", () => console.log(sent.equals(Buffer.concat(got)) ? "same" : "different"))`;
  expect(await left.run(node(echo))).toBe("same\n");
  // The kernel would have dropped a segment with a wrong checksum, and sent it again.
  expect(await right.run("grep ^Tcp: /proc/net/snmp | tail -1")).toMatch(/ 0\n$/);
  expect(await testpmd.count("RX-errors")).toBe(0);
  expect(testpmd.output).not.toMatch(/removal/i);
  expect(await testpmd.quit()).toBe(0);
});

test("deleting an interface under traffic is reported once, and the other port goes on", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_tap0", "net_tap1"] });
  await testpmd.run("set fwd txonly", "start");
  const mark = testpmd.output.length;
  sh("ip link del dev dtap0");
  await testpmd.prints("removal event", mark);
  await sleep(300);
  const said = testpmd.output.slice(mark);
  expect([said.match(/removal event/g).length, said.split("\n").length < 20]).toEqual([1, true]);
  const sent = () => describeLink("dtap1").stats64.rx.packets;
  const before = sent();
  await waitFor("more packets", () => sent() > before);
  expect(await testpmd.quit()).toBe(0);
});

test.for([
  ["", "net_tap0,remote=far0"],
  [",persist", "net_tap0,iface=other,remote=far0"],
  [",persist", "net_tap0,iface=near"],
])("the filters of a killed run%s are removed by %s", async ([more, next]) => {
  veth("far");
  const before = trafficControlOf("far0");
  const killed = await Testpmd.start({ vdevs: [`net_tap0,iface=near,remote=far0${more}`] });
  killed.child.kill("SIGKILL");
  await killed.exited;
  expect(trafficControlOf("far0")).toContain("mirred");
  await (await Testpmd.start({ vdevs: [next] })).quit();
  expect(trafficControlOf("far0")).toBe(before);
});

test("a program that exits without closing its port leaves the remote as it was", async () => {
  veth("far");
  const before = trafficControlOf("far0");
  const code = `
    import { Mempool } from "@burstline/core";
    import { Ports } from "@burstline/ethdev";
    import { tapDriver } from "@burstline/pmd-kernel";
    const port = await new Ports([tapDriver]).attach("net_tap0,remote=far0");
    await port.configure({ pool: Mempool.create("pool", { count: 64 }) });
    await port.set({ promiscuous: true });
    await port.start();
    process.exit(7);`;
  const program = new Program([process.execPath, "--input-type=module", "-e", code], { cwd: import.meta.dirname });
  expect([await program.exited, program.output]).toEqual([7, ""]);
  expect([trafficControlOf("far0"), describeLink("far0").promiscuity]).toEqual([before, 0]);
});

test.for([
  [
    without("net_admin"),
    /cannot create interface dtap%d: it needs CAP_NET_ADMIN: even root lacks that here.*--cap-add/,
  ],
  [
    ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /dev/net && exec "$@"', "sh"],
    /cannot open \/dev\/net\/tun: it is missing: try `modprobe tun`/,
  ],
])("what is missing under %j is named, with its remedy", async ([wrapper, message]) => {
  const program = new Program(commandLine({ vdevs: ["net_tap0"], wrapper }));
  expect(await program.exited).toBe(1);
  expect(program.output).toMatch(message);
  expect(program.output).not.toMatch(/^\s+at /m);
});

test("a tap that root has made for the user needs no privilege", async ({ skip }) => {
  skip(!isInstalled("ping"), "it needs ping");
  sh("ip tuntap add mine mode tap user 0 && ip addr add 198.18.0.1/24 dev mine && ip link set dev mine up");
  const testpmd = await Testpmd.start({ vdevs: ["net_tap0,iface=mine"], wrapper: without("net_admin") });
  await testpmd.run("set fwd icmpecho", "start");
  expect(sh("ping -c 2 -i 0.05 -W 5 198.18.0.2")).toContain(" 0% packet loss");
  expect(testpmd.output).not.toContain("cannot");
});

test("where io_uring is refused the port does without, unless it was asked for", async ({ skip }) => {
  skip(!isInstalled("strace"), "it needs strace");
  const refusal = "--seccomp-bpf -f -o /dev/null -e trace=io_uring_setup -e inject=io_uring_setup:error=EPERM";
  const wrapper = ["strace", ...refusal.split(" ")];
  const testpmd = await Testpmd.start({ vdevs: ["net_tap0", "net_tap1,io_uring=0"], wrapper });
  await testpmd.run("start tx_first", "stop");
  expect(describeLink("dtap0").stats64.rx.packets).toBe(32);
  await testpmd.quit();
  const insisting = new Program(commandLine({ vdevs: ["net_tap0,io_uring=1"], wrapper }));
  expect(await insisting.exited).toBe(1);
  expect(insisting.output).toContain("cannot set up an io_uring: a seccomp profile");
});
