import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connectControl } from "@burstline/control/client";
import { Program, scratchFolder, TESTPMD, Testpmd } from "@burstline/harness";
import { expect, test } from "vitest";

const code = (more = "") => `import { defineArgs, list, text, uint } from "@burstline/config";
  import { defineMessage, definePipeline, defineStage } from "@burstline/pipeline";
  const hello = defineMessage("hello");
  export const greeter = defineStage({
    name: "greeter",
    create({ onMessage }) {
      onMessage(hello, () => "hi");
      return () => void Promise.resolve();
    },
  });
  export default definePipeline({
    name: "mine",
    build({ command, keep, ask }) {
      const notes = keep("notes", () => []);
      const args = defineArgs({ note: text({ required: true, help: "What to note" }), ports: list({ of: uint(), default: [] }) });
      command("add", { help: "Add a note", args, run: (values) => void notes.push(values) });
      command("show", { help: "List the notes", run: () => notes.values() });
      command("ask", { help: "Ask the stages", run: () => ask(hello) });
      ${more}
      return { greeter: { stage: greeter, to: "out" } };
    },
  });`;

async function started(more, env = process.env) {
  const file = join(scratchFolder(), "mine.ts");
  writeFileSync(file, code(more));
  const testpmd = await Testpmd.start({ env, vdevs: ["net_null0", "net_null1"], app: [`--forward-mode=${file}`] });
  return { testpmd, file };
}

async function ctl(...words) {
  const program = new Program([process.execPath, TESTPMD, "ctl", ...words]);
  return [await program.exited, program.output];
}

test("a pipeline's commands run in the shell, before a start too, and follow a reload", async () => {
  const { testpmd, file } = await started();
  expect(await testpmd.run("help pipeline")).toContain(
    "pipeline add note=... [ports=...]\n    Add a note.\n    note: What to note; text\n    ports: a list",
  );
  await testpmd.run('pipeline add note="a b" ports=[1, 2]', "pipeline ADD ports=3,note=c");
  expect(await testpmd.run("pipeline show")).toBe("note  ports\na b   [ 1, 2 ]\nc     [ 3 ]\n");
  expect(await testpmd.run("pipeline add")).toBe("add: note is required: text\n");
  expect(await testpmd.run("pipeline shwo")).toContain('no command "shwo"; did you mean "show"?');
  expect(await testpmd.run("pipeline ask")).toContain("the pipeline is not running");
  await testpmd.run("start");
  expect(await testpmd.run("pipeline ask")).toContain(
    "node     lcore  port  queue  reply\ngreeter  1      0     0      hi\ngreeter  1      1     0      hi\n",
  );
  writeFileSync(file, code('command("fail", { help: "Throw", run: () => notes[5].note });'));
  expect(await testpmd.run("reload", "pipeline fail")).toMatch(/mine\.ts:19:\d+: Cannot read/);
  expect(await testpmd.run("set fwd io", "pipeline show")).toContain("a b");
  await testpmd.run("stop");
  expect(await testpmd.run("pipeline")).toBe("The forwarding engine declares no commands\n");
  expect(testpmd.output.match(/stage greeter: .*Write no async function/g)).toHaveLength(1);
  expect(await testpmd.quit()).toBe(0);
});

test("they are there for ctl, for completion and over gRPC", async () => {
  const { testpmd } = await started();
  expect(await ctl("pipeline", "add", "note=a b")).toEqual([0, ""]);
  expect(await ctl("--json", "pipeline", "show")).toEqual([0, '[{"note":"a b","ports":[]}]\n']);
  expect(await ctl("pipeline", "show", "all")).toEqual([1, "show: it takes no arguments\n"]);

  const client = await connectControl();
  const offered = async (line) => (await client.complete({ line })).words;
  expect(await offered("pipeline a")).toEqual(["add", "ask"]);
  expect(await offered("pipeline add ")).toEqual(["note=", "ports="]);
  expect(await offered("pipeline add note=x p")).toEqual(["ports="]);
  expect((await client.listPipelineCommands()).commands[0]).toMatchObject({
    name: "add",
    help: "Add a note",
    args: [
      { key: "note", required: true, expects: "text" },
      { key: "ports", defaultValue: "[]" },
    ],
  });
  const call = (name, request) => client.callPipelineCommand({ name, ...request });
  expect(await call("add", { argsJson: '{"note":"x","ports":[7]}', args: "note=y" })).toEqual({ json: "null" });
  expect(JSON.parse((await call("show")).json)[1]).toEqual({ note: "y", ports: [7] });
  await expect(call("nope")).rejects.toMatchObject({ code: "ENOENT" });
  await expect(call("add", { argsJson: '{"note":1}' })).rejects.toThrow("add: note: 1 is not text");
  await expect(call("add", { argsJson: "[" })).rejects.toThrow("args_json must be a JSON object");
  client.close();
  expect(await testpmd.quit()).toBe(0);
});

test("one that never returns does not keep testpmd from ending", async () => {
  const { testpmd } = await started(
    'command("hang", { help: "", run: () => new Promise(() => console.log("hung")) });',
  );
  testpmd.child.stdin.write("pipeline hang\n");
  await testpmd.prints("hung");
  testpmd.child.kill("SIGTERM");
  expect(await testpmd.exited).toBe(0);
  expect(testpmd.output).toContain("hang has not returned");
});

test("nor does one that loops", async () => {
  const spin = 'command("spin", { help: "", run() { console.log("looping"); for (;;); } });';
  const { testpmd } = await started(spin, { ...process.env, BURSTLINE_LOAD_SECONDS: "2" });
  testpmd.child.stdin.write("pipeline spin\n");
  await testpmd.prints("looping");
  testpmd.child.kill("SIGTERM");
  expect(await testpmd.exited).toBe(0);
  expect(testpmd.output).toMatch(/spin: it has not returned after 2 s.*Bye/s);
});
