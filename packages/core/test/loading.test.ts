import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { arena, followRecipe, Lcore } from "@burstline/core";
import { importFromUser } from "@burstline/core/internal";
import { scratchFolder } from "@burstline/harness";
import { afterAll, expect, onTestFinished, test } from "vitest";

const lcore = new Lcore(1);
afterAll(() => lcore.stop());

/** Makes a folder with these files the current one. Nothing of ours is installed there. */
function project(files) {
  const [folder, before] = [scratchFolder(), process.cwd()];
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  process.chdir(folder);
  onTestFinished(() => process.chdir(before));
}

const recipe = (file, args) => ({ module: pathToFileURL(file).href, export: "make", args });
const READS = 'import { arena } from "@burstline/core"; export const make = (at) => arena.u8[at];';

test.each([
  ["TypeScript", "a.ts", { "a.ts": READS.replace("(at)", "(at: number)") }],
  ["TypeScript by the name that tsc would give it", "a.js", { "a.ts": READS }],
  ["JavaScript", "a.mjs", { "a.mjs": READS }],
  ["JavaScript that imports TypeScript", "a.mjs", { "a.mjs": 'export { make } from "./b.ts";', "b.ts": READS }],
  ["UTF-16", "a.ts", { "a.ts": Buffer.from(`\ufeff${READS}`, "utf16le") }],
])("a recipe may name %s, which shares the arena on every thread", async (_, file, files) => {
  project(files);
  const at = arena.allocate(1);
  arena.u8[at] = 77;
  expect([await lcore.call(recipe(file, at)), await followRecipe(recipe(file, at))]).toEqual([77, 77]);
});

test("an lcore says where a recipe's file does not compile, and takes it once that is mended", async () => {
  project({ "a.ts": "\nexport const make = (,) => 1;" });
  await expect(lcore.call(recipe("a.ts"))).rejects.toThrow('a.ts:2:22: Unexpected ","');
  writeFileSync("a.ts", "export const make = () => 1;");
  expect(await lcore.call(recipe("a.ts"))).toBe(1);
});

test("each file that is compiled has its own import.meta.url", async () => {
  project({
    "a.ts": 'export { url as inner } from "./in side/b.ts"; export const outer = import.meta.url;',
    "in side/b.ts": 'export const url = new URL("./queues.ts", import.meta.url).href; // no newline',
  });
  expect({ ...(await importFromUser("a.ts")) }).toEqual({
    outer: pathToFileURL("a.ts").href,
    inner: pathToFileURL("in side/queues.ts").href,
  });
});

test.each([
  ["only an import condition", { exports: { import: "./a.mjs" } }, "a.mjs"],
  ["a main file", { main: "a.mjs" }, "a.mjs"],
  ["TypeScript for its entry", { exports: { ".": { import: "./a.ts" } } }, "a.ts"],
])("a package with %s is found from the user's folder", async (_, manifest, file) => {
  project({ "node_modules/mine/package.json": JSON.stringify(manifest), [`node_modules/mine/${file}`]: READS });
  expect((await importFromUser("mine")).make).toBeTypeOf("function");
});

test.each([
  ["absent", "absent: no such file or installed package"],
  ["./absent.ts", "./absent.ts: no such file"],
  ["throws.ts", /^throws\.ts:2:7: not today$/],
  ["lacks.ts", /^lacks\.ts:1:\d+: Could not resolve "@burstline\/nothing"$/],
])("what is wrong with %s is named", async (specifier, message) => {
  project({ "throws.ts": '\nthrow new Error("not today");', "lacks.ts": 'import "@burstline/nothing";' });
  await expect(importFromUser(specifier)).rejects.toThrow(message);
});
