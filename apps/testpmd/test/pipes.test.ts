// A pipe or a device wherever a file is expected.
import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { commandLine, Program, ROOT, scratchFolder, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const ROUTER = `${ROOT}examples/router.ts`;
const CARD = ["--emulate", "18:00.0,model=e810", "-a", "18:00.0"];
const WAITING = 'Waiting for "slow.txt"';
const vdevs = ["net_null0"];

function folderWithPipe(name = "slow.txt") {
  const cwd = scratchFolder();
  execFileSync("mkfifo", [name], { cwd });
  return cwd;
}

const shell = (script, cwd) => new Program(["sh", "-c", script], { cwd });

test.each([
  ["--cmdline-file", { app: ["--cmdline-file=slow.txt"] }],
  ["--sysctl-file", { app: ["--sysctl-file=slow.txt"] }],
  ["--sysctl-file for the EAL", { eal: ["--sysctl-file=slow.txt"] }],
  ["--eth-peers-configfile", { app: ["--eth-peers-configfile=slow.txt"] }],
  ["a router's config", { app: [`--forward-mode=${ROUTER},config=slow.txt`] }],
  ["a modelled card's iovctl", { eal: ["--emulate", "18:00.0,model=e810,iovctl=slow.txt"] }],
])("%s names the pipe that it waits for, and SIGTERM ends that", async (_, launch) => {
  const testpmd = new Program(commandLine({ vdevs, ...launch }), { cwd: folderWithPipe() });
  await testpmd.prints(WAITING);
  testpmd.child.kill("SIGTERM");
  expect(await testpmd.exited).toBeTypeOf("number");
  expect(testpmd.output).not.toMatch(/^\s+at /m);
});

test("commands wait for a writer that comes late and pauses, while health checks answer", async () => {
  const cwd = folderWithPipe();
  const testpmd = await Testpmd.start({ cwd, vdevs, app: ["--metrics=0"] });
  const [address] = /http:\/\/[^/\s]+/.exec(testpmd.output);
  await testpmd.run("start");
  for (const [command, text, outcome] of [
    ["load slow.txt", "set verbose 0", "Change verbose level"],
    ["sysctl -f slow.txt", "kern.ipc.somaxconn=9", "no effect here: kern.ipc.somaxconn"],
    ["iovctl -C -f slow.txt", "PF { device : ice7; num_vfs : 1; }", "slow.txt:1: PF device"],
    [`set fwd ${ROUTER},config=slow.txt`, "addr add 10.0.0.1/24 dev 0", "Set router packet forwarding mode"],
  ]) {
    const mark = testpmd.output.length;
    const answer = testpmd.run(command);
    await waitFor("the notice", () => testpmd.output.includes(WAITING, mark));
    const writer = openSync(join(cwd, "slow.txt"), constants.O_WRONLY | constants.O_NONBLOCK);
    writeFileSync(writer, text.slice(0, 5));
    expect((await fetch(`${address}/healthz`)).status).toBe(200);
    writeFileSync(writer, text.slice(5));
    closeSync(writer);
    expect(await answer).toContain(outcome);
  }
  const nothingWritten = testpmd.run("load slow.txt");
  shell(": > slow.txt", cwd);
  expect(await nothingWritten).toContain("Read CLI commands");
  expect(await testpmd.quit()).toBe(0);
});

test.each([
  ["its top level", "const rule = fs.readFileSync('slow.txt', 'utf8');", ""],
  ["its build", "", "const rule = String(readFileSync('slow.txt'));"],
  ["a build that has a fallback", "", "let rule = 'arp'; try { [rule] = readLines('slow.txt'); } catch {}"],
  ["a command", "", "const rule = 'udp'; command('go', { help: '', run: () => readLines('slow.txt') });"],
])("a user's file can read a pipe in %s", async (_, top, build) => {
  const cwd = folderWithPipe();
  writeFileSync(
    join(cwd, "mine.ts"),
    `import fs, { readFileSync } from "node:fs";
    import { readLines } from "@burstline/core";
    import { definePipeline, filter } from "burstline";
    ${top}
    export default definePipeline({ name: "mine", build({ command }) {
      ${build}
      command("rule", { help: "", run: () => rule });
      return { only: filter({ expression: rule, to: "out" }) };
    } });`,
  );
  const testpmd = await Testpmd.start({ cwd, vdevs });
  const inCommand = build.includes("command");
  const answers = testpmd.run("set fwd ./mine.ts", inCommand ? "pipeline go" : "pipeline rule");
  await waitFor("the notice", () => testpmd.output.includes(WAITING));
  writeFileSync(join(cwd, "slow.txt"), "tcp port 22");
  expect(await answers).toContain("tcp port 22");
  expect(await testpmd.quit()).toBe(0);
});

test.each([
  '"$@" --cmdline-file=<(sleep 1; echo set verbose 0) </dev/null',
  'echo set verbose 0 | "$@" --cmdline-file=/dev/stdin',
  '"$@" --cmdline-file=/dev/stdin <<< "set verbose 0"',
])("a shell's own pipes are read: %s", async (script) => {
  const testpmd = new Program(["bash", "-c", script, "bash", ...commandLine({ vdevs })]);
  expect([await testpmd.exited, testpmd.output]).toEqual([0, expect.stringContaining("Change verbose level")]);
});

test("what never ends is refused, and so is code in a pipe", async () => {
  const cwd = folderWithPipe("slow.ts");
  writeFileSync(join(cwd, "stage.ts"), 'export { default } from "./slow.ts";');
  const testpmd = await Testpmd.start({ cwd, vdevs });
  expect(await testpmd.run("load /dev/zero")).toMatch(/\/dev\/zero: .*16 MiB/);
  expect(await testpmd.run(`set fwd ${ROUTER},config=/dev/zero`)).toMatch(/\/dev\/zero: .*17 MiB/);
  for (const file of ["slow.ts", "stage.ts"])
    expect(await testpmd.run(`set fwd ./${file}`)).toContain("slow.ts: it is a pipe or a device");
  expect(await testpmd.quit()).toBe(0);
  const driver = new Program(commandLine({ eal: ["-d", "slow.ts"] }), { cwd });
  expect([await driver.exited, driver.output]).toEqual([1, expect.stringContaining("slow.ts: it is a pipe")]);
});

test("output waits for its reader, and SIGTERM ends that", async () => {
  const cwd = folderWithPipe();
  const testpmd = await Testpmd.start({ cwd, eal: CARD });
  for (const command of ["sysctl -d dev.ice.0", "dmesg -c"]) {
    await testpmd.run(`${command} > plain.txt`);
    const mark = testpmd.output.length;
    const saved = testpmd.run(`${command} > slow.txt`);
    await waitFor("the notice", () => testpmd.output.includes(WAITING, mark));
    await Promise.all([saved, shell("cat slow.txt > piped.txt", cwd).exited]);
    expect(statSync(join(cwd, "piped.txt")).size).toBe(statSync(join(cwd, "plain.txt")).size);
  }
  expect(await testpmd.run("dmesg > /dev/full")).toContain('cannot write "/dev/full": no space');
  testpmd.child.stdin.write("dmesg > slow.txt\n");
  await testpmd.prints(WAITING, testpmd.output.length);
  testpmd.child.kill("SIGTERM");
  expect(await testpmd.exited).toBe(0);
});
