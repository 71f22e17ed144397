// What only a whole process can show.
import { commandLine, describeLink, isInstalled, Program, sh, Testpmd, veth, waitFor } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { expect, test } from "vitest";

inPrivateNetworks();

const vdevs = ["net_af_xdp0,iface=a0"];

async function failureOf(launch) {
  const program = new Program(commandLine({ vdevs, ...launch, app: ["-i"] }));
  program.child.stdin.end("quit\n");
  expect(await program.exited).toBe(1);
  expect(program.output).not.toMatch(/^\s+at /m);
  return program.output;
}

test("it says what it got, keeps a second process off, and leaves nothing after SIGKILL", async () => {
  veth("a");
  const testpmd = await Testpmd.start({ vdevs });
  expect(testpmd.output).toContain("net_af_xdp0: a0 runs with native XDP, copy");
  expect(await testpmd.run("show rxq info 0 0")).toContain("native XDP, copy");
  expect(describeLink("a0").xdp).toBeDefined();
  expect(await failureOf({})).toContain("it has an XDP program already");
  testpmd.child.kill("SIGKILL");
  await testpmd.exited;
  await waitFor("the program to go", () => describeLink("a0").xdp === undefined, 2);
  expect(await (await Testpmd.start({ vdevs })).quit()).toBe(0);
});

test.for([
  ["-net_raw", /open an XDP socket: it needs CAP_NET_RAW/],
  ["-bpf,-sys_admin", /it needs .*CAP_BPF/],
  ["-net_admin,-sys_admin", /it needs .*CAP_NET_ADMIN/],
  ["-ipc_lock", /37 MB.*ulimit -l.*--total-num-mbufs.*CAP_IPC_LOCK/],
])("with %s, the error names the remedy", async ([capabilities, message], { skip }) => {
  skip(!isInstalled("setpriv") || !isInstalled("prlimit"), "util-linux is not installed");
  veth("a");
  const wrapper = ["prlimit", "--memlock=65536", "setpriv", `--bounding-set=${capabilities}`];
  expect(await failureOf({ wrapper })).toMatch(message);
});

test("a queue that the interface has switched off is named", async ({ skip }) => {
  skip(!isInstalled("ethtool"), "ethtool is not installed");
  veth("a", "numrxqueues 2 numtxqueues 2");
  sh("ethtool -L a0 rx 1 tx 1");
  expect(await failureOf({ vdevs: [`${vdevs[0]},start_queue=1`] })).toMatch(/queue 1 of a0: .*ethtool -l a0/);
});
