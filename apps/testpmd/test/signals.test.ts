import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  commandLine,
  isInstalled,
  mixedFrames,
  Program,
  ROOT,
  readCapture,
  scratchFolder,
  TESTPMD,
  Testpmd,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { describe, expect, onTestFinished, test } from "vitest";
import { hex } from "./replay.js";

const NULL = ["net_null0"];
const EXACT_NOHUP = process.platform === "linux" && process.arch === "x64";

const stage = (body, top = "") => `import { defineStage } from "@burstline/pipeline";
  import { readFileSync } from "node:fs";
  ${top}
  export default defineStage({ name: "mine", create: () => (burst) => { ${body} } });`;

/** It says "pong" to each line, and closes its runtime at the end of its input. */
function ownProgram() {
  const path = join(scratchFolder(), "app.mjs");
  writeFileSync(
    path,
    `import { launch } from "${ROOT}dist/index.js";
    const runtime = await launch("io", { ports: ["net_ring0"] });
    const close = () => runtime.close();
    process.stdin.on("data", () => console.log("pong")).on("end", close).on("error", close);
    console.log("ready");`,
  );
  return [process.execPath, path];
}

describe("signals that ask for nothing", () => {
  test("leave testpmd forwarding, with no debugger", async () => {
    const testpmd = await Testpmd.start({ vdevs: NULL, app: ["-a"] });
    for (const signal of ["USR1", "USR2", "PIPE", "WINCH", "URG", "CHLD", "CONT"]) testpmd.child.kill(`SIG${signal}`);
    const before = await testpmd.count("RX-packets");
    await waitFor("packets", async () => (await testpmd.count("RX-packets")) > before);
    expect([await testpmd.quit(), testpmd.output.includes("Debugger")]).toEqual([0, false]);
  });

  test("open no debugger in ctl", async () => {
    await Testpmd.start({ vdevs: NULL });
    const ctl = new Program([process.execPath, TESTPMD, "ctl"]);
    ctl.child.stdin.write("show port stats 0\n");
    await ctl.prints("RX-packets");
    ctl.child.kill("SIGUSR1");
    ctl.child.stdin.end("show port info 0\n");
    expect([await ctl.exited, ctl.output.includes("Debugger")]).toEqual([0, false]);
  });

  test("open none in a program of one's own", async () => {
    const program = new Program(ownProgram());
    await program.prints("ready");
    program.child.kill("SIGUSR1");
    program.child.stdin.end("ping\n");
    expect([await program.exited, program.output]).toEqual([0, "ready\npong\n"]);
  });

  test("a debugger that was opened while Node started is closed", async () => {
    const early = `import { url } from "node:inspector";
      import { isMainThread } from "node:worker_threads";
      if (isMainThread) {
        process.kill(process.pid, "SIGUSR1");
        while (!url()) await new Promise((resolve) => setTimeout(resolve, 1));
        process.on("exit", () => console.log("debugger:", url()));
      }`;
    const node = ["--inspect-port=0", `--import=data:text/javascript,${encodeURIComponent(early)}`];
    const program = new Program([process.execPath, ...node, TESTPMD, "--version"]);
    expect(await program.exited).toBe(0);
    expect(program.output).toMatch(/^Debugger listening.*^debugger: undefined$/ms);
  });
});

describe("SIGHUP", () => {
  test("is ignored under nohup, where SIGTERM still works", async () => {
    const testpmd = await Testpmd.start({ vdevs: NULL, wrapper: ["nohup"] });
    testpmd.child.kill("SIGHUP");
    await testpmd.run("start", "stop");
    testpmd.child.kill("SIGTERM");
    expect([await testpmd.exited, testpmd.output.match(/Signal \d+/g)]).toEqual([0, ["Signal 15"]]);
  });

  test.skipIf(!EXACT_NOHUP).each([
    [["nohup"], 0],
    [[], "SIGHUP"],
  ])("gives a program of one's own, started by %j, the status %s", async (wrapper, status) => {
    const program = new Program([...wrapper, ...ownProgram()]);
    await program.prints("ready");
    program.child.kill("SIGHUP");
    program.child.stdin.end();
    expect(await program.exited).toBe(status);
  });

  test.skipIf(!EXACT_NOHUP).each(["SIGHUP", "SIGXCPU"])("otherwise ends the run in order: %s", async (signal) => {
    const testpmd = await Testpmd.start({ vdevs: NULL, app: ["-a"] });
    testpmd.child.kill(signal);
    expect(await testpmd.exited).toBe(0);
    expect(testpmd.output).toMatch(/preparing to exit.*Forward statistics.*Bye\.\.\.\n$/s);
  });
});

describe.skipIf(process.platform !== "linux")("SIGTERM ends the run, with its capture whole,", () => {
  const afterAll = (action) =>
    stage(`if (seen === 64) { console.log("stuck"); ${action} } seen += burst.count;`, "let seen = 0;");
  const later = (top) =>
    stage("", `import { existsSync } from "node:fs"; if (existsSync("hang")) { console.log("stuck"); ${top} }`);

  test.each([
    ["while a stage loops", afterAll("for (;;);"), "", 1],
    ["while a stage is blocked in the kernel", afterAll('readFileSync("fifo");'), "", "SIGALRM"],
    ["while a reload waits for ever", later("await new Promise(() => {});"), "reload", 0],
  ])("%s", async (_, source, command, status) => {
    const cwd = scratchFolder();
    execFileSync("mkfifo", [join(cwd, "fifo")]);
    writeFileSync(join(cwd, "stage.ts"), source);
    writeCapture(join(cwd, "in.pcap"), mixedFrames(command ? 64 : 96));
    const vdevs = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
    const testpmd = await Testpmd.start({ cwd, vdevs, app: ["-a", "--forward-mode=./stage.ts"] });
    await waitFor("packets", async () => (await testpmd.count("TX-packets")) === 64);
    writeFileSync(join(cwd, "hang"), "");
    testpmd.child.stdin.write(`${command}\n`);
    await testpmd.prints(command ? "reload\n" : "stuck");
    testpmd.child.kill("SIGTERM");
    expect(await testpmd.exited).toBe(status);
    expect(testpmd.output).toMatch(/Port 0 is closed\nDone\n.*Bye/s);
    expect(testpmd.output).not.toContain("gave up");
    expect(hex(readCapture(join(cwd, "out.pcap")))).toEqual(hex(mixedFrames(64)));
  });

  test("or while start-up waits for a driver", async () => {
    const cwd = scratchFolder();
    writeFileSync(
      join(cwd, "driver.mjs"),
      'console.log("stuck"); await new Promise(() => setInterval(() => {}, 1000));',
    );
    const program = new Program(commandLine({ eal: ["-d", "./driver.mjs"] }), { cwd });
    await program.prints("stuck");
    program.child.kill("SIGTERM");
    expect(await program.exited).toBe(0);
  });
});

test("a stop of the process during a call, for longer than an lcore's patience, ends no lcore", async () => {
  const job = "export const nap = () => new Promise((resolve) => setTimeout(resolve, 50, 'awake'))";
  const script = `import { Lcore } from "${ROOT}packages/core/dist/index.js";
    const lcore = new Lcore(1, { patience: 2000 });
    const nap = () => lcore.call({ module: ${JSON.stringify(`data:text/javascript,${job}`)}, export: "nap" });
    await nap();
    const answer = nap();
    console.log("stopping");
    process.kill(process.pid, "SIGSTOP");
    Date.now = () => 4e12;
    console.log(await answer, await nap());
    await lcore.stop();`;
  const program = new Program([process.execPath, "--input-type=module", "-e", script]);
  await program.prints("stopping");
  await sleep(2500);
  await waitFor("its end", () => !program.child.kill("SIGCONT"));
  expect([await program.exited, program.output]).toEqual([0, "stopping\nawake awake\n"]);
});

function newTmux() {
  const socket = join(scratchFolder(), "tmux");
  const tmux = (...words) => execFileSync("tmux", ["-f", "/dev/null", "-S", socket, ...words], { encoding: "utf8" });
  return { tmux, shows: (text) => waitFor(text, () => tmux("capture-pane", "-p").includes(text)) };
}

test.skipIf(!isInstalled("tmux") || !isInstalled("bash"))("after Ctrl-Z and fg the prompt works again", async () => {
  const { tmux, shows } = newTmux();
  const script = 'set -m; "$@"; echo "status $?"; read _; fg';
  tmux("new", "-d", "bash", "-c", script, "bash", ...commandLine({ vdevs: NULL, app: ["-i", "-a"] }));
  onTestFinished(() => tmux("kill-server"));
  await shows("testpmd>");
  tmux("send", "show port st", "C-z");
  await shows("status 1");
  tmux("send", "Enter");
  await waitFor("the prompt", () => /status 1.*testpmd> show port st/s.test(tmux("capture-pane", "-p")));
  tmux("send", "ats 0", "Enter");
  await shows("RX-packets");
});

describe.skipIf(!isInstalled("tmux"))("a terminal that goes away is an ordinary exit", () => {
  const testpmd = (...app) => commandLine({ vdevs: NULL, eal: ["--file-prefix=lost"], app });

  test.each([
    ["at the prompt", () => testpmd("-i", "-a"), "testpmd>"],
    ["in the monitor", () => testpmd("-i", "-a"), "testpmd>", "monitor"],
    ["with no prompt", () => testpmd(), "Press enter"],
    ["in ctl", () => [process.execPath, TESTPMD, "ctl"], "testpmd>"],
    ["in a program of one's own", ownProgram, "ready"],
  ])("%s", async (where, argv, ready, command) => {
    if (where === "in ctl") await Testpmd.start({ vdevs: NULL });
    const status = join(scratchFolder(), "status");
    const { tmux, shows } = newTmux();
    tmux("new", "-d", "sh", "-c", 'trap : HUP; ulimit -c 0; "$@"; echo $? > "$0"', status, ...argv());
    const group = Number(tmux("display", "-p", "#{pane_pid}"));
    onTestFinished(() => void (existsSync(status) || process.kill(-group, "SIGKILL")));
    await shows(ready);
    if (command) {
      tmux("send", command, "Enter");
      await shows("q quits");
    }
    tmux("kill-server");
    await waitFor("the exit", () => existsSync(status) && readFileSync(status, "utf8"));
    expect(readFileSync(status, "utf8")).toBe("0\n");
  });
});
