// A mistake in a user's file ends nothing but its own command.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Program, ROOT, scratchFolder, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const HEAD = `
  import { readFile } from "node:fs/promises";
  import { exit } from "node:process";
  import { isMainThread } from "node:worker_threads";
  import { definePipeline, defineStage, filter } from "burstline";`;

const stage = (top = "", create = "() => {}") =>
  `${HEAD}\n${top}\nexport default defineStage({ name: "mine", create: () => ${create} });`;

const pipeline = (body, prefix = "") => `${HEAD}
  export default definePipeline({ name: "mine", ${prefix} build({ command }) {
    ${body};
    return { all: filter({ expression: "len > 0", to: "out" }) };
  } });`;

async function forwarding({ seconds = "2", text = stage(), app = [], ...launch } = {}) {
  const cwd = scratchFolder();
  const save = (content, name = "mine.ts") => writeFileSync(join(cwd, name), content);
  save(text);
  const env = { ...process.env, BURSTLINE_LOAD_SECONDS: seconds };
  const all = ["--forward-mode=./mine.ts", ...app];
  const testpmd = await Testpmd.start({ cwd, env, vdevs: ["net_null0"], app: all, ...launch });
  await testpmd.run("start");
  const goesOn = async () => {
    const sent = await testpmd.count("TX-packets");
    await waitFor("traffic", async () => (await testpmd.count("TX-packets")) > sent);
  };
  const reload = (content) => save(content) ?? testpmd.run("reload");
  return { testpmd, save, reload, goesOn };
}

test.each([
  ["a loop", stage("for (;;);")],
  ["a loop after an await", stage('await readFile("mine.ts"); for (;;);')],
  ["a loop of awaits", stage("for (;;) await 0;")],
  ["an await that never settles", stage("await new Promise(() => {});")],
  ["an imported loop", stage('import "./other.ts";')],
  ["a loop in build", pipeline("for (;;);")],
  ["an await in build", pipeline("await new Promise(() => {})", "async")],
])("%s fails the reload, and the old code goes on", async (_, text) => {
  const { testpmd, save, reload, goesOn } = await forwarding();
  save("while (true);", "other.ts");
  expect(await reload(text)).toMatch(/stays as it was: .*mine\.ts.* has not returned after 2 s/);
  await goesOn();
  expect(await reload(stage())).toContain("Reloaded");
  expect(await testpmd.quit()).toBe(0);
});

test.each([
  ["a top level", stage('console.log("begun"); for (;;);')],
  ["a build", pipeline('console.log("begun"); await new Promise(() => {})', "async")],
])("health checks and SIGTERM do not wait for %s in a watched file", async (_, text) => {
  const { testpmd, save } = await forwarding({ seconds: "600", app: ["--watch", "--metrics=0"] });
  save(text);
  await testpmd.prints("begun");
  expect((await fetch(`${/http:\/\/[^/\s]+/.exec(testpmd.output)}/healthz`)).status).toBe(200);
  testpmd.child.kill("SIGTERM");
  expect([await testpmd.exited, testpmd.output]).toEqual([0, expect.stringContaining("Bye")]);
});

test("a top level that is slow, or awaits, still loads", async () => {
  const { testpmd, reload } = await forwarding({ seconds: "10" });
  const slow = "for (const end = Date.now() + 1100; isMainThread && Date.now() < end; );";
  expect(await reload(stage(slow))).toContain("Reloaded");
  expect(await reload(stage('await readFile("mine.ts");'))).toContain("Reloaded");
  expect(await testpmd.quit()).toBe(0);
});

test("what a file leaves to fail is told in one line, on whichever thread", async () => {
  const { testpmd, reload, goesOn } = await forwarding();
  const pause = "await new Promise((done) => setTimeout(done, 50));";
  for (const [text, cause, command = "reload"] of [
    [stage('readFile("absent.json");'), "absent.json"],
    [stage('setInterval(() => { throw new Error("tick"); }, 1);'), "mine.ts:6:27: tick"],
    [stage("Promise.reject(Object.assign(Object.create(null), { odd: 1 }));"), "odd: 1"],
    [stage("setTimeout(() => process.exit(4));"), "process.exit(4) is refused"],
    [stage(`if (!isMainThread) Promise.reject(new Error("lcore's")); ${pause}`), "lcore's"],
    [stage(`if (!isMainThread) queueMicrotask(() => { throw "bare"; }); ${pause}`), "bare"],
    [pipeline('readFile("in-build.json")'), "in-build.json"],
    [pipeline('command("go", { help: "", run: () => void readFile("in-run.json") })'), "in-run.json", "pipeline go"],
  ]) {
    const mark = testpmd.output.length;
    expect(await reload(text)).toContain("Reloaded");
    if (command !== "reload") await testpmd.run(command);
    await testpmd.prints(cause, mark);
    await testpmd.run("set burst 16", "set burst 32");
    await goesOn();
    expect(testpmd.output.slice(mark).split(cause).length).toBe(2);
  }
  expect([await testpmd.quit(), testpmd.output]).toEqual([0, expect.not.stringMatching(/^\s+at |died/m)]);
});

test("process.exit fails the reload", async () => {
  const { testpmd, reload, goesOn } = await forwarding();
  for (const text of [
    stage("exit(5);"),
    stage("await 0; process.exit(5);"),
    stage("if (!isMainThread) exit(5);"),
    stage("", "process.exit(5)"),
    pipeline("process.exit(5)"),
  ]) {
    expect(await reload(text)).toMatch(/stays as it was: .*mine\.ts:\d+:\d+: process\.exit\(5\) is refused/);
    await goesOn();
  }
  expect(await testpmd.quit()).toBe(0);
});

test("a stage that overflows its stack loses its bursts, and no more", async () => {
  const { testpmd } = await forwarding({ text: stage("const deep = (n) => 1 + deep(n + 1);", "() => deep(0)") });
  await testpmd.prints("Maximum call stack size exceeded");
  const stats = await testpmd.run("stop");
  expect(/stage-error: (\d+)/.exec(stats)[1]).toBe(/RX-packets: (\d+)/.exec(stats)[1]);
});

test.each([
  ["small objects", "for (;;) kept = { kept, more: [1, 2, 3] };"],
  ["large arrays", "for (kept = []; ; ) kept.push(new Array(1e6).fill(0.5));"],
])("an lcore that fills its heap with %s dies alone, and its packets are counted", async (_, leak) => {
  const text = stage("let kept, bursts = 0;", `() => { if (++bursts === 3) ${leak} }`);
  const { testpmd } = await forwarding({ text, node: ["--max-old-space-size=128"] });
  await testpmd.prints("lcore 1 died");
  expect(await testpmd.run("stop")).toMatch(/lcore-died: 32\n.*RX-packets: 96 .*TX-packets: 64 /s);
});

test("so does one whose array grows with each packet, in steps that Node would not survive", async () => {
  const text = stage("const kept = [];", "(burst) => { for (let i = 0; i < burst.count; i++) kept.push({ i }); }");
  const { testpmd } = await forwarding({ text, node: ["--max-old-space-size=512"] });
  await testpmd.prints("out of memory");
  expect(await testpmd.run("stop")).toMatch(/RX-packets: (\d+) .*TX-packets: \1 /s);
});

test.each([
  ["rejection", 'Promise.reject(new Error("the host\'s"))'],
  ["exception", 'setTimeout(() => { throw new Error("the host\'s"); })'],
])("a program lives through a stage's mistake, and still ends at its own %s", async (_, mistake) => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "mine.ts"), stage('Promise.reject(new Error("the stage\'s"));'));
  const script = `
    const { launch } = await import(${JSON.stringify(`${ROOT}dist/index.js`)});
    await launch("./mine.ts", { ports: ["net_null0"] });
    console.log("launched");
    ${mistake};`;
  const program = new Program([process.execPath, "--input-type=module", "-e", script], { cwd });
  expect(await program.exited).toBe(1);
  expect(program.output).toMatch(/nothing caught it: .*the stage's\n.*launched.*Error: the host's\n\s+at /s);
});
