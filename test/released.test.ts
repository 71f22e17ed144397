// Each folder of released/ is promised/ as it was at a release, with the examples of that day in programs.txt.
// Nothing in it is ever changed: if a test here fails, the product has broken somebody's program.
import { readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, scratchFolder } from "@burstline/harness";
import { describe, expect, test, vi } from "vitest";
import { run, TSC } from "./installing.js";
import { comparisonOf, unpack, valuesByEntry } from "./released-types.js";
import { read } from "./workspace.js";

vi.setConfig({ testTimeout: 120_000 });

/** What tsc says of these files, against the built types. A line that ends in a comment is named by it. */
async function typeErrors(files) {
  const folder = scratchFolder();
  const compilerOptions = {
    strict: true,
    module: "nodenext",
    lib: ["es2023"],
    types: ["node"],
    allowImportingTsExtensions: true,
    skipLibCheck: true,
    noEmit: true,
  };
  const settings = { "tsconfig.json": JSON.stringify({ compilerOptions }), "package.json": '{ "type": "module" }' };
  for (const [name, text] of Object.entries({ ...files, ...settings })) writeFileSync(join(folder, name), text);
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  const printed = await run(folder, TSC).catch(({ message }) => message);
  const named = (place, file, line) => /\/\/ (@.*)/.exec(files[file]?.split("\n")[line - 1])?.[1] ?? place;
  return printed.replace(/^([\w.-]+)\((\d+),\d+\)/gm, named);
}

/** `set (a|b)` is `set a` and `set b`. */
function spellings(line) {
  const [choice, words] = /\(([^()]*\|[^()]*)\)/.exec(line) ?? [];
  return choice ? words.split("|").flatMap((word) => spellings(line.replace(choice, word))) : [line];
}

/** One line for each thing promised: each argument of a driver, and a field with the messages that it lies in. */
function promisesIn(text) {
  const within = [];
  return text.split("\n").flatMap((line) => {
    const [, driver, keys] = /^(driver \S+): (.*)/.exec(line) ?? [];
    if (driver) return keys.split(", ").map((key) => `${driver} ${key}`);
    if (line.endsWith("{")) within.push(line);
    else if (line.trim() === "}") within.pop();
    return spellings([...within, line].join(" "));
  });
}

describe.each(readdirSync(join(ROOT, "test/released")))("what %s released", (release) => {
  const files = readdirSync(join(ROOT, "test/released", release)).map((file) => [
    file.replace(".txt", ""),
    read("test/released", release, file),
  ]);
  const snapshots = Object.fromEntries(files.filter(([, text]) => text.startsWith("@burstline/")));
  const lists = files.filter(([name]) => !(name in snapshots) && name !== "programs");

  test.each(lists)("is all in today's %s", (name, text) => {
    const today = new Set(promisesIn(read("test/promised", `${name}.txt`)));
    expect(promisesIn(text).filter((line) => !today.has(line))).toEqual([]);
  });

  test("can be imported", async () => {
    for (const { specifier, names } of Object.values(snapshots).flatMap((text) => valuesByEntry(unpack(text).head))) {
      if (specifier.endsWith(".proto")) expect(import.meta.resolve(specifier)).toMatch(/\.proto$/);
      else expect(Object.keys(await import(specifier)), specifier).toEqual(expect.arrayContaining(names));
    }
  });

  test("has compatible types", async () => {
    expect(await typeErrors(comparisonOf(snapshots))).toBe("");
  });

  test("in its docs and examples still compiles", async () => {
    expect(await typeErrors(unpack(read("test/released", release, "programs.txt")).files)).toBe("");
  });

  test("would be missed, had it offered more", async () => {
    const offers = [
      ["core", "Burst", "declare class Burst {", "reverse(): void;"],
      ["core", "Mempool", "declare class Mempool {", "static at(address: string): Mempool;"],
      ["core", "LogType", "declare class LogType {", "error(message: string | symbol): void;"],
      ["core", "icmp", "declare const icmp: {", "readonly UNASSIGNED: 99;"],
      ["pipeline", "filter", "interface FilterOptions {", "readonly colour?: string;"],
      ["pipeline", "LaunchOptions", "interface LaunchOptions {", "readonly colour?: string;"],
      ["ethdev", "Port", "interface PortEvents {", "painted: [];"],
      ["ethdev", "PortStats", "interface PortStats {", "readonly colour: number;"],
    ];
    const richer = { ...snapshots };
    for (const [name, , line, member] of offers) richer[name] = richer[name].replace(line, `${line}\n${member}`);
    const errors = await typeErrors(comparisonOf(richer));
    for (const [name, symbol] of offers) expect(errors).toContain(`@burstline/${name}: ${symbol}: error`);
  });
});
