import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { serveControl } from "@burstline/control";
import { commandLine, isInstalled, Program, scratchFolder, TESTPMD, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const NULLS = { vdevs: ["net_null0", "net_null1"] };
const NO_TERMINAL =
  (process.platform !== "linux" || !isInstalled("script")) && "it needs util-linux's script for a terminal";

function ctlWith({ input = "", node = [] }, ...words) {
  return new Promise((resolve) => {
    const child = execFile(process.execPath, [...node, TESTPMD, "ctl", ...words], (_, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr }),
    );
    child.stdin.on("error", () => {}).end(input);
  });
}

const ctl = (...words) => ctlWith({}, ...words);
const dataOf = async (...words) => JSON.parse((await ctl("--json", ...words)).stdout);
const sockets = (prefix = "rte") =>
  readdirSync(`${process.env.RUNTIME_DIRECTORY}/dpdk/${prefix}`).filter((name) => !name.includes("telemetry"));

function onTerminal(argv) {
  const line = argv.map((word) => `'${word}'`).join(" ");
  const terminal = new Program(["script", "-qec", line, "/dev/null"], { env: { ...process.env, TERM: "xterm" } });
  const press = async (keys, expected) => {
    const mark = terminal.output.length;
    terminal.child.stdin.write(keys);
    await terminal.prints(expected, mark);
  };
  return { terminal, press };
}

test("a command prints here, and the exit status tells how it went", async () => {
  expect(await ctl("stop")).toMatchObject({ status: 3, stderr: expect.stringContaining("no process is listening") });
  const testpmd = await Testpmd.start(NULLS);
  const stdout = await testpmd.run("show port summary all");
  expect(await ctl("show", "port", "summary", "all")).toEqual({ status: 0, stdout, stderr: "" });
  expect(await ctl("stop")).toEqual({ status: 1, stdout: "", stderr: "Packet forwarding not started\n" });
  expect(await ctl("--jsno", "stop")).toMatchObject({ status: 2, stderr: expect.stringContaining('mean "--json"') });
  expect(await ctl("flow", "destroy", "0", "rule", "7")).toMatchObject({ stderr: "Flow rule #7 not found\n" });
  expect((await ctl("start")).status).toBe(0);
  expect(await testpmd.run("start")).toBe("Packet forwarding already started\n");
});

test("--json gives a command's data, or its error", async () => {
  await Testpmd.start({ ...NULLS, eal: ["--emulate=18:00.0,model=e810"], app: ["-a", "--portlist=1,2"] });
  expect((await dataOf("stop")).ports.map(({ port }) => port)).toEqual([1, 2]);
  expect(await dataOf("port", "attach", "net_null2")).toEqual([{ port: 3, name: "net_null2" }]);
  expect((await dataOf("show port 1 rx_offload capabilities")).offloads).toContain("VLAN_STRIP");
  expect((await dataOf("iovctl", "-S")).pf.num_vfs).toMatchObject({ required: true });
  expect(await ctl("set", "verbose", "0", "--json")).toEqual({ status: 0, stdout: "null\n", stderr: "" });
  expect(await ctl("--json", "stop")).toEqual({
    status: 1,
    stdout: '{"error":{"code":"EINVAL","message":"Packet forwarding not started"}}\n',
    stderr: "",
  });
  expect((await dataOf("--file-prefix=other", "stop")).error.code).toBe("ENOENT");
});

test("every command that shows something has data, and no empty object where a Map or a class was", async () => {
  const vdevs = ["net_null0", "net_failsafe0,dev(net_null1)"];
  await Testpmd.start({ vdevs, app: ["-a", "--bitrate-stats=1", "--latencystats=1"] });
  const lines = (await dataOf("help", "all"))
    .map(({ usage }) => usage.replace("failsafe (port_id)", "failsafe 1").replace(/\((port|queue)_id[^)]*\)/g, "0"))
    .map((usage) => usage.replace(/\((\w+)\|[^)]*\)/g, "$1"))
    .filter((line) => /\b(show|dump_\w+|list)\b/.test(line) && !line.includes("("));
  const { stdout } = await ctlWith({ input: lines.join("\n") }, "--json");
  const answers = stdout.trim().split("\n");
  // Some are for ports of another kind.
  expect(answers.filter((answer) => !answer.startsWith('{"error"')).length).toBeGreaterThan(40);
  for (const [index, line] of lines.entries()) {
    expect(answers[index], line).not.toMatch(/^(null|\{\}|".*)$|"type":"Buffer"|"_events"|"EFAULT"/);
  }
});

test("a word with spaces stays one, and files are relative to testpmd's folder", async () => {
  const cwd = scratchFolder();
  writeFileSync(`${cwd}/my #1 file`, "set fwd macswap\n");
  await Testpmd.start({ ...NULLS, cwd });
  expect((await ctl("load", "my #1 file")).stdout).toContain("Set macswap");
  await ctl("capture", "0", "Bob's capture.pcapng", "udp port 53");
  expect(await dataOf("show capture")).toMatchObject([{ file: "Bob's capture.pcapng", filter: "udp port 53" }]);
  expect(existsSync(`${cwd}/Bob's capture.pcapng`)).toBe(true);
  const created = await ctl("flow", "create", "0", "ingress pattern eth / end\n  actions drop / end");
  expect(created.stdout).toBe("Flow rule #0 created\n");
});

test("lines from a pipe all run, in any encoding, and one failure shows in the status", async () => {
  await Testpmd.start(NULLS);
  const input = Buffer.from("\ufeff# a comment\r\n\r\nSTOP\r\nshow config cores\r\n", "utf16le");
  expect(await ctlWith({ input })).toEqual({
    status: 1,
    stdout: "List of forwarding lcores:  1\n",
    stderr: "Packet forwarding not started\n",
  });
  expect(await ctlWith({ input: `${"x".repeat(1 << 20)}\nquit\nstop\n` })).toMatchObject({
    status: 1,
    stderr: "Line too long: the limit is 65536 characters\n",
  });
});

test("quit is answered once testpmd has finished, also with no prompt", async () => {
  const testpmd = new Program(commandLine({ ...NULLS, app: ["--stats-period=3600"] }));
  await testpmd.prints("Port statistics");
  expect(await ctl("quit")).toEqual({ status: 0, stdout: "", stderr: "" });
  expect([testpmd.output.includes("Bye..."), sockets()]).toEqual([true, []]);
  expect(await testpmd.exited).toBe(0);
});

test("with several processes it picks none by itself", async () => {
  const start = (name, ...eal) => Testpmd.start({ vdevs: [name], eal });
  const nameBy = async (...options) => (await dataOf(...options, "show port info 0"))[0].name;
  const [first, second] = [await start("net_null0"), await start("net_null1")];
  await start("net_null2", "--file-prefix=edge");
  expect(second.output).toContain("ctl needs --instance=1");
  const refused = await ctl("quit");
  expect([refused.status, refused.stderr]).toEqual([3, expect.stringContaining(`=1  (pid ${second.child.pid}:`)]);
  expect([await nameBy("--instance=0"), await nameBy("-i", "1"), await nameBy("--file-prefix", "edge")]).toEqual([
    "net_null0",
    "net_null1",
    "net_null2",
  ]);
  expect((await dataOf("--list")).map(({ filePrefix }) => filePrefix)).toEqual(["edge", "rte", "rte"]);

  first.child.kill("SIGKILL");
  await first.exited;
  expect((await ctl("--instance=0", "help")).status).toBe(3);
  expect((await ctl("help")).stderr).toContain("talking to instance 1");
  await start("net_null3");
  expect(await nameBy("--instance=0")).toBe("net_null3");
});

test("with --no-control, or no place for the socket, testpmd runs without one", async () => {
  await Testpmd.start({ ...NULLS, eal: ["--no-control"] });
  await Testpmd.start({ ...NULLS, app: ["--no-control"] });
  expect((await ctl("help")).status).toBe(3);
  symlinkSync(scratchFolder(), `${process.env.RUNTIME_DIRECTORY}/dpdk/link`);
  const testpmd = await Testpmd.start({ ...NULLS, eal: ["--file-prefix=link"] });
  expect(testpmd.output).toMatch(/there is no control socket: .* is a link/);
  expect(await testpmd.quit()).toBe(0);
});

test("a program that has no shell is there all the same, and its commands fail", async () => {
  const service = await serveControl({ ports: [] });
  const answer = await ctl("help").finally(service.close);
  expect(answer).toMatchObject({ status: 1, stderr: "testpmd ctl: this program does not have a shell\n" });
});

test("local and remote commands take turns, and one whose client has vanished is finished", async () => {
  const cwd = scratchFolder();
  const slow = `import { existsSync, writeFileSync } from "node:fs";
    import { defineStage } from "@burstline/pipeline";
    writeFileSync("begun", "");
    while (!existsSync("go")) await new Promise((resolve) => setTimeout(resolve, 5));
    export default defineStage({ name: "slow", create: () => () => {} });`;
  writeFileSync(`${cwd}/slow.ts`, slow);
  const testpmd = await Testpmd.start({ ...NULLS, cwd });
  const client = new Program([process.execPath, TESTPMD, "ctl", "set", "fwd", "./slow.ts"]);
  await waitFor("the command", () => existsSync(`${cwd}/begun`));
  const local = testpmd.run("show config fwd");
  expect((await dataOf("monitor")).ports).toHaveLength(2);
  client.child.kill("SIGKILL");
  await client.exited;
  writeFileSync(`${cwd}/go`, "");
  expect(await local).toMatch(/^slow packet forwarding/);
});

test("it loads nothing of the data plane", async () => {
  await Testpmd.start(NULLS);
  const log = `${scratchFolder()}/loaded`;
  const hooks = `import { appendFileSync } from "node:fs";
    export const load = (url, context, next) => (appendFileSync(${JSON.stringify(log)}, url + " "), next(url, context));`;
  const asModule = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
  const node = ["--import", asModule(`(await import("node:module")).register(${JSON.stringify(asModule(hooks))})`)];
  expect((await ctlWith({ node }, "help")).status).toBe(0);
  expect(
    readFileSync(log, "utf8")
      .match(/packages\/\w+\/dist\/\w+/g)
      .sort(),
  ).toEqual([
    "packages/config/dist/index",
    "packages/config/dist/internal",
    "packages/config/dist/shared",
    "packages/control/dist/client",
    "packages/core/dist/guard",
    "packages/linux/dist/launcher",
  ]);
});

test("on a terminal it is a shell with completion, history and the monitor", async ({ skip }) => {
  skip(NO_TERMINAL, NO_TERMINAL);
  const testpmd = await Testpmd.start(NULLS);
  const { terminal, press } = onTerminal([process.execPath, TESTPMD, "ctl"]);
  await terminal.prints("testpmd> ");
  await press("set fwd macs", "macs");
  await press("\t", "wap ");
  await press("\r", "mode\n\x1b[1G\x1b[0Jtestpmd> ");
  await press("monitor\r", "net_null1");
  await testpmd.run("set fwd io");
  await press("q", "testpmd> ");
  await press("\x1b[A\x1b[A\r", "Set macswap packet");
  await press("quit\r", "testpmd goes on");
  expect(await terminal.exited).toBe(0);

  const second = onTerminal([process.execPath, TESTPMD, "ctl"]).terminal;
  await second.prints("testpmd> ");
  await testpmd.quit();
  expect([await second.exited, second.output]).toEqual([3, expect.stringContaining("the process has ended")]);
});

test("the monitor at testpmd's own prompt lets commands through, and gives the prompt back", async ({ skip }) => {
  skip(NO_TERMINAL, NO_TERMINAL);
  const { terminal, press } = onTerminal(commandLine({ ...NULLS, app: ["-i"] }));
  await terminal.prints("testpmd> ");
  await press("monitor\r", "net_null1");
  await Promise.all([press("", "net_null2"), ctl("port attach net_null2")]);
  await press("q", "testpmd> ");
  await press("\x1b[A\r", "net_null2");
  await ctl("quit");
  expect([await terminal.exited, terminal.output]).toEqual([0, expect.stringMatching(/\?1049l[^?]*Bye/)]);
});
