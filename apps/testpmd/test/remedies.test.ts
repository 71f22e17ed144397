// Each of these follows the advice that testpmd prints, as a user would.
import { spawnSync } from "node:child_process";
import { chownSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  commandLine,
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
import { beforeEach, describe, expect, test } from "vitest";
import { followPrlimit, NO_PRLIMIT, setLimit } from "./limits.js";

const STAGE = `${ROOT}examples/decrement-ttl.ts`;
const NULLS = { vdevs: ["net_null0", "net_null1"], lcores: "(0-2)@(0-1)" };

beforeEach(({ skip }) => skip(Boolean(NO_PRLIMIT), NO_PRLIMIT || ""));

/** One line, beside what the command always prints. */
function complaintIn(said) {
  expect(said).not.toMatch(/^\s+at |internal error|goroutine/m);
  const lines = said.split("\n").filter((line) => /cannot|no room/.test(line));
  expect(lines).toHaveLength(1);
  return lines[0];
}

async function ranWith(launch) {
  const program = new Program(commandLine({ ...launch, app: ["-i", ...(launch.app ?? [])] }), launch);
  program.child.stdin.end("start\nstop\nquit\n");
  return { status: await program.exited, output: program.output };
}

const throughShell = (prefix) => ["sh", "-c", `${prefix} "$@"`, "sh"];

describe("as a user other than root", () => {
  // Threads and locked memory are counted for each user, so this one must have no other process.
  const uid = 200_000 + process.pid;
  const asUser = ["setpriv", `--reuid=${uid}`, `--regid=${uid}`, "--clear-groups"];

  inPrivateNetworks();
  beforeEach(({ skip }) => {
    const { status } = spawnSync(asUser[0], [...asUser.slice(1), process.execPath, TESTPMD, "--version"]);
    skip(status !== 0, "another user cannot run this checkout");
  });

  function home() {
    const cwd = scratchFolder();
    chownSync(cwd, uid, uid);
    return { cwd, env: { ...process.env, RUNTIME_DIRECTORY: cwd } };
  }

  /** The test is root already. */
  const advisedPrefix = (output) => throughShell(/`sudo (.*?)`/.exec(output)[1]);

  test.for([
    ["net_tap0", 1],
    ["net_af_xdp0,iface=a0", 1],
    // The second is to bring the interface up, and must not lose the first.
    ["net_af_packet0,iface=a0", 2],
  ])("%s runs after %i advice on capabilities", async ([device, steps]) => {
    veth("a");
    sh("ip link set dev a0 down");
    const launch = { vdevs: [device], ...home() };
    let wrapper = asUser;
    for (let step = 0; step < steps; step++) {
      const { status, output } = await ranWith({ ...launch, wrapper });
      expect(status).toBe(1);
      wrapper = advisedPrefix(output);
    }
    expect(await ranWith({ ...launch, wrapper })).toEqual({ status: 0, output: expect.not.stringContaining("cannot") });
  });

  test("af_xdp runs after either advice on locked memory", async () => {
    veth("a");
    const granted = "+net_raw,+net_admin,+bpf";
    const limited = ["prlimit", "--memlock=65536:", ...asUser, `--inh-caps=${granted}`, `--ambient-caps=${granted}`];
    const launch = { vdevs: ["net_af_xdp0,iface=a0"], ...home() };
    const testpmd = await Testpmd.start({
      ...launch,
      wrapper: limited,
      app: ["--total-num-mbufs=2048", "--disable-device-start"],
    });
    const complaint = complaintIn(await testpmd.run("port start 0"));
    expect(complaint).toContain("ulimit -l");
    setLimit(testpmd, "memlock", 8 << 20, ["setpriv", ...limited.slice(3)]);
    expect(await testpmd.run("port start 0")).not.toContain("cannot");
    expect(await testpmd.quit()).toBe(0);
    const wrapper = ["prlimit", "--memlock=65536", ...advisedPrefix(complaint)];
    expect((await ranWith({ ...launch, wrapper })).status).toBe(0);
  });

  test.for([
    ["an lcore", ["set nbcore 2"], "start", 0],
    ["the compiler", [], `set fwd ${STAGE}`, 0],
    ["the compiler's own threads", [], `set fwd ${STAGE}`, 2],
    ["the reader of captures", ["port attach net_pcap0,rx_pcap=in.pcap"], "port start 2", 0],
  ])("with no thread for %s, the command works after the advice", async ([, before, command, spare]) => {
    const launch = { ...NULLS, ...home(), wrapper: asUser };
    writeCapture(join(launch.cwd, "in.pcap"), mixedFrames(3));
    const testpmd = await Testpmd.start(launch);
    await testpmd.run("start", "stop", ...before);
    setLimit(testpmd, "nproc", readdirSync(`/proc/${testpmd.child.pid}/task`).length + spare, asUser);
    const complaint = complaintIn(await testpmd.run(command));
    expect(complaint).toContain("too many threads");
    followPrlimit(complaint, 500, asUser);
    expect(await testpmd.run(command)).not.toContain("cannot");
    expect(await testpmd.quit()).toBe(0);
  });
});

test("under ulimit -v, it runs with the variables that it advises", async ({ skip }) => {
  skip(!process.allowedNodeEnvironmentFlags.has("--disable-wasm-trap-handler"), "it needs Node 20.15");
  const limit = "ulimit -v 4000000;";
  const launch = { vdevs: ["net_null0"], app: [`--forward-mode=${STAGE}`] };
  const { status, output } = await ranWith({ ...launch, wrapper: throughShell(limit) });
  expect([status, output.trim()]).toEqual([1, complaintIn(output)]);
  const wrapper = throughShell(`${limit} ${/`(NODE_OPTIONS.*?)`/.exec(output)[1]}`);
  const testpmd = await Testpmd.start({ ...launch, wrapper });
  await testpmd.run("start");
  await waitFor("traffic", () => testpmd.count("RX-packets"));
  expect(await testpmd.quit()).toBe(0);
});

test("with no address space for an lcore, start works after the advice", async () => {
  const testpmd = await Testpmd.start(NULLS);
  await testpmd.run("start", "stop", "set nbcore 2");
  const used = 1024 * /VmSize:\s+(\d+)/.exec(readFileSync(`/proc/${testpmd.child.pid}/status`, "utf8"))[1];
  setLimit(testpmd, "as", used + (200 << 20));
  followPrlimit(complaintIn(await testpmd.run("start")));
  expect(await testpmd.run("start")).not.toContain("cannot");
  expect(await testpmd.quit()).toBe(0);
});

test.for([
  [["-m", "16"], {}, /larger -m$/],
  [[], { BURSTLINE_ARENA_MB: "16" }, /larger BURSTLINE_ARENA_MB \(now 16\)$/],
  [["-m", "16"], { BURSTLINE_ARENA_MB: "20" }, /larger -m and BURSTLINE_ARENA_MB/],
])("a full arena, with %j and %j, names what caps it", async ([eal, variables, advice]) => {
  const { output } = await ranWith({ eal, env: { ...process.env, ...variables } });
  expect(complaintIn(output)).toMatch(advice);
});

describe("the compiler's process", () => {
  const childrenOf = ({ child: { pid } }) =>
    readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).map(Number);

  test("is replaced when it is killed, idle or in mid-build", async () => {
    const file = join(scratchFolder(), "stage.ts");
    const save = (name) =>
      writeFileSync(
        file,
        `import { defineStage } from "burstline"; export default defineStage({ name: "${name}", create: () => () => {} });`,
      );
    save("first");
    const testpmd = await Testpmd.start({ ...NULLS, app: [`--forward-mode=${file}`] });
    save("second");
    process.kill(childrenOf(testpmd)[0], "SIGKILL");
    await waitFor("its end", () => childrenOf(testpmd).length === 0);
    expect(await testpmd.run(`set fwd ${file}`)).toContain("Set second packet");

    save("third");
    const [child] = childrenOf(testpmd);
    const written = () =>
      /syscw: (\d+)/.exec(readFileSync(`/proc/${testpmd.child.pid}/task/${testpmd.child.pid}/io`, "utf8"))[1];
    const before = Number(written());
    process.kill(child, "SIGSTOP");
    const said = testpmd.run(`set fwd ${file}`);
    // The echo, and then the request.
    await waitFor("the request", () => written() >= before + 2);
    process.kill(child, "SIGKILL");
    expect(await said).toContain("Set third packet");
    expect(childrenOf(testpmd)).toHaveLength(1);
    expect(await testpmd.quit()).toBe(0);
  });

  test("gives one line if it dies each time", async () => {
    const path = join(scratchFolder(), "esbuild");
    writeFileSync(path, "#!/bin/sh\nkill -KILL $$\n", { mode: 0o755 });
    const testpmd = await Testpmd.start({ ...NULLS, env: { ...process.env, ESBUILD_BINARY_PATH: path } });
    expect(complaintIn(await testpmd.run(`set fwd ${STAGE}`))).toContain(
      "cannot run the compiler: it was ended by SIGKILL",
    );
  });
});
