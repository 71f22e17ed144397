import { join, relative } from "node:path";
import { describe, expect, test } from "vitest";
import { folderCycles } from "./import-cycles.js";
import { filesIn, PUBLISHED, read } from "./workspace.js";

/** From docs/architecture.md, where a package may import only from the rows above its own. */
const ROWS = /^## Packages$(.*?)^## /ms
  .exec(read("docs/architecture.md"))[1]
  .split("\n")
  .map((row) => [...(row.split("|")[1] ?? "").matchAll(/\[(?:apps\/)?([\w-]+)\]/g)].map(([, name]) => name))
  .filter((names) => names.length > 0);

const rowOf = (name) => ROWS.findIndex((names) => names.includes(name));
const ours = (names) => names.flatMap((name) => /^@burstline\/([\w-]+)/.exec(name)?.[1] ?? []);

function importsOf(folder) {
  // Benchmarks and tests are not shipped.
  const shipped = filesIn(join(folder, "src"), ".ts").filter(({ path }) => !/\.(test|bench)\.ts$/.test(path));
  return shipped.flatMap(({ path, text }) =>
    [...text.matchAll(/(?:from |import\()"([^"]+)"/g)].map(([, specifier]) => ({ path, specifier })),
  );
}

describe.each(PUBLISHED)("$name", ({ name, folder, manifest }) => {
  const imports = importsOf(folder);
  const used = [...new Set(ours(imports.map(({ specifier }) => specifier)))].filter((each) => each !== name).sort();

  test("declares just those of our packages that it imports, and they are all above it", () => {
    expect(rowOf(name)).toBeGreaterThanOrEqual(0);
    expect(ours(Object.keys(manifest.dependencies ?? {})).sort()).toEqual(used);
    expect(used.filter((other) => rowOf(other) >= rowOf(name))).toEqual([]);
  });

  test("has no import cycle among its folders, not even of types", () => {
    const within = imports.map(({ path, specifier }) => ({ path: relative(folder, path), specifier }));
    expect(folderCycles(within)).toEqual([]);
  });

  test("names no driver and no model, unless it is a program or their catalogue, and only a model has the models' kit", () => {
    const forbidden = name.startsWith("model-") ? /^(pmd-|model-(?!kit))/ : /^(pmd-|model-)/;
    expect(used.filter((other) => !manifest.bin && name !== "drivers" && forbidden.test(other))).toEqual([]);
    if (name.startsWith("pmd-")) expect(used).not.toContain("emulator");
    if (name.startsWith("model-")) expect(used).not.toContain("pci");
  });
});

test.each([
  ["two folders", ["a/x.ts ../b/y.ts", "b/z.ts ../a/w.ts"], ["a/x.ts > b/y.ts, b/z.ts > a/w.ts"]],
  ["a folder and a file beside it", ["a/x.ts ./b/y.ts", "a/b/z.ts ../x.ts"], ["a/b/z.ts > a/x.ts, a/x.ts > a/b/y.ts"]],
  ["a folder between two files", ["top.ts ./a/x.ts", "a/x.ts ../base.ts"], []],
  ["two files of one folder", ["a/x.ts ./y.ts", "a/y.ts ./x.ts"], []],
])("the search for cycles, on %s", (_, lines, cycles) => {
  const imports = lines.map((line) => line.split(" ")).map(([path, specifier]) => ({ path, specifier }));
  expect(folderCycles(imports)).toEqual(cycles);
});

test("all packages have one version, and the root's tarball has just the libraries that they need", () => {
  const root = JSON.parse(read("package.json"));
  const wanted = PUBLISHED.flatMap(({ manifest }) => [
    [manifest.name, manifest.version],
    ...Object.entries(manifest.dependencies ?? {}),
  ]);
  const offered = [
    ...PUBLISHED.map(({ manifest }) => [manifest.name, root.version]),
    ...Object.entries(root.dependencies),
  ];
  expect(new Set(wanted.map(String))).toEqual(new Set(offered.map(String)));
});
