// Stages that a program has as objects. Each says what it sees on the lcore by the error with which it refuses to start.
import { execFile } from "node:child_process";
import { symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { isMainThread } from "node:worker_threads";
import { arena, Lcore, Mempool } from "@burstline/core";
import { ROOT, scratchFolder } from "@burstline/harness";
import { defineStage, FlowTable, LoadedPipeline, Runner } from "@burstline/pipeline";
import { build } from "esbuild";
import { afterAll, describe, expect, test } from "vitest";
import imported, { remembering, seen } from "./imported-stage.ts";

const runner = new Runner(new Lcore(1));
const pool = Mempool.create("extract", { count: 1024 });
afterAll(() => runner.lcore.stop());

function say(...values: unknown[]): never {
  throw new Error(JSON.stringify(values));
}

async function seenBy(...stages) {
  const graph = Object.fromEntries(stages.map((stage, index) => [`node${index}`, { stage, to: {} }]));
  const { message } = await runner.run(graph, { pool }).catch((error) => error);
  return /did not start: .*?(\[.*\])$/.test(message) ? JSON.parse(message.slice(message.indexOf("["))) : message;
}

const source = { input: "none", outputs: [] } as const;

enum Verdict {
  Pass = 3,
}
class Doubler {
  #by = 2;
  of = (n: number) => n * this.#by;
}
const doubler = new Doubler();
const { u8 } = arena;

describe("in a test's own file", () => {
  test("a stage has the imports, functions, classes and views that it uses", async () => {
    const at = arena.allocate(1);
    u8[at] = 9;
    const stage = defineStage({
      name: "uses",
      ...source,
      create: () => say(isMainThread, doubler.of(Verdict.Pass), u8[at], DECLARED_LATER),
    });
    expect(await seenBy(stage)).toEqual([false, 6, 9, "later"]);
  });

  test("it gets plain data as it is at the time, and again at each load", async () => {
    const ports = new Set([53]);
    let round = 0;
    const stage = defineStage({ name: "data", ...source, create: () => say([...ports], round) });
    for (round = 1; round < 3; round++) {
      ports.add(round);
      await (await LoadedPipeline.load(stage)).close();
      expect(await seenBy(stage)).toEqual([[...ports], round]);
    }
  });

  test("each stage of a factory has its own arguments", async () => {
    const make = (name, limit) => defineStage({ name: `max-${name}`, ...source, create: () => say(limit) });
    const [a, b] = [make("a", 1), make("b", { of: [2] })];
    await seenBy(a, b);
    expect([await seenBy(a), await seenBy(b)]).toEqual([[1], [{ of: [2] }]]);
  });

  test("stages that run together share their variables", async () => {
    let made = 0;
    const count = () => (++made === 2 ? say(made) : () => {});
    const first = defineStage({ name: "first", ...source, create: () => count() });
    const second = defineStage({ name: first.name, ...source, create: () => first.name && count() });
    expect(await seenBy(first, second)).toEqual([2]);
  });

  test("a variable that hides another is not taken for it", async () => {
    const at = "outer";
    const outer = () => at;
    {
      const at = "inner";
      const stage = defineStage({ name: "hides", ...source, create: () => say(at, outer()) });
      expect(await seenBy(stage)).toEqual(["inner", "outer"]);
    }
  });

  test("an imported stage throws at its own line", async () => {
    expect(await seenBy(imported)).toMatch(/did not start: \S*test\/imported-stage\.ts:8:11: not today$/);
  });

  test("an object that its file exports is refused, since the importer would have another", async () => {
    expect(seen).toBeInstanceOf(WeakSet);
    await expect(LoadedPipeline.load(remembering)).rejects.toThrow("`seen` with the files that import it");
  });

  const table = FlowTable.create({ capacity: 8, keySize: 4, valueSize: 4, timeout: 1 });
  const handlers = { a: () => 1 };
  handlers.a = () => 2;
  const rules = [];
  rules.push(() => 1);
  const wrap = (fn) => defineStage({ name: "bad", create: () => fn });
  class Maker {
    stage = defineStage({ name: "bad", create: () => say(this) });
  }
  afterAll(() => table.destroy());

  test.each([
    ["cannot share the object `table` with line", defineStage({ name: "bad", create: () => say(table.address) })],
    ["cannot share the object `rules` with line", defineStage({ name: "bad", create: () => say(rules.length) })],
    ["changes `handlers`", defineStage({ name: "bad", create: () => say(handlers.a()) })],
    ["the value of `fn` cannot be copied", wrap(() => {})],
    ["`this` stays on the main thread", new Maker().stage],
  ])("what cannot be had there is refused: %s", async (problem, stage) => {
    const { message } = await LoadedPipeline.load(stage).catch((error) => error);
    expect(message).toMatch(/extract\.test\.ts:\d+:\d+: stage bad runs on an lcore, and /);
    expect(message).toContain(problem);
  });
});

const DECLARED_LATER = "later";

describe("in the file of the program that runs it", () => {
  const imports = `
    import { isMainThread } from "node:worker_threads";
    import { defineArgs, uint } from "@burstline/config";
    import { Lcore, Mempool } from "@burstline/core";
    import { defineStage, Runner } from "@burstline/pipeline";`;
  const body = `
    console.log("top level");
    const word = process.argv.at(-1), lcore = new Lcore(1);
    async function main() {
      const stage = defineStage({
        name: "own", input: "none", outputs: [], args: defineArgs({ n: uint({ default: 7 }) }),
        create({ args }) { console.log(word, args.n, isMainThread); return () => { throw new Error("thrown"); }; },
      });
      const runner = new Runner(lcore).on("stageError", ({ message }) => { console.log(message); lcore.stop(); });
      await runner.run({ own: { stage, to: {} } }, { pool: Mempool.create("pool", { count: 1024 }) });
    }
    main().catch((error) => { console.log(error.message); lcore.stop(); });`;
  const required = imports.replaceAll(/import (.*) from (.*);/g, "const $1 = require($2);");
  const tsx = ["--import", pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href];

  async function run(files, ...args) {
    const cwd = scratchFolder();
    symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    return (await promisify(execFile)(process.execPath, [...args, "hello"], { cwd })).stdout;
  }

  test.each([
    ["node, as a module", "main.mjs", imports, []],
    ["node, as CommonJS", "main.cjs", required, []],
    ["tsx, as a module", "main.mts", `type Unused = { a: 1 };${imports}`, tsx],
    ["tsx, as CommonJS", "main.ts", imports, tsx],
  ])("under %s, the top level runs once", async (_, file, head, options) => {
    expect(await run({ [file]: head + body }, ...options, file)).toBe(
      `top level\nhello 7 false\nstage own threw: ${file}:11:90: thrown\n`,
    );
  });

  test.each([
    ["esm", "app.mjs", false],
    ["cjs", "app.cjs", false],
    ["esm", "app.mjs", true],
    ["cjs", "app.cjs", true],
  ])("in a bundle of esbuild's (%s, %s, minified: %s), it runs once too", async (format, file, minify) => {
    const stdin = { contents: imports + body, resolveDir: ROOT };
    const { outputFiles } = await build({ stdin, bundle: true, platform: "node", format, minify, write: false });
    expect(await run({ [file]: outputFiles[0].text }, file)).toMatch(/^top level\nhello 7 false\nstage own threw: app/);
  });

  test("under tsx, what is imported later can run a stage that was defined with what was required", async () => {
    const later = body.replace("const runner =", 'const { Runner } = await import("@burstline/graph"), runner =');
    expect(await run({ "main.ts": imports + later }, ...tsx, "main.ts")).toMatch(/^top level\nhello 7 false\n/);
  });

  test("code that is in no file is refused", async () => {
    expect(await run({}, "--input-type=module", "-e", imports + body)).toContain(
      "its code is in no file: put the stage",
    );
  });

  const helper = 'import { word } from "./main.mjs"; export const helper = () => word;';
  const usesHelper = `${imports} import { helper } from "./helper.mjs"; ${body.replace("(word, ", "(helper, ")}`;
  test.each([
    { "main.mjs": `${usesHelper} export { word };` },
    { "main.mjs": 'import "./other.mjs"; export const word = 1;', "other.mjs": usesHelper },
  ])("an import that would run the program again is refused (%#)", async (files) => {
    expect(await run({ ...files, "helper.mjs": helper }, "main.mjs")).toContain(
      "imports main.mjs, which must not run there again",
    );
  });
});
