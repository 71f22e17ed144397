// The packages, installed one by one.
import { readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { codeBlocks, ROOT, runExample, scratchFolder } from "@burstline/harness";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { expectPublintClean, expectSameExportsBundled, projectWith, run, TSC } from "./installing.js";
import { ENTRIES, LIBRARIES, PUBLISHED } from "./workspace.js";

vi.setConfig({ testTimeout: 300_000, hookTimeout: 300_000 });

const byName = Object.fromEntries(PUBLISHED.map((each) => [each.manifest.name, each]));
const withDependencies = (name) =>
  byName[name] ? [name, ...Object.keys(byName[name].manifest.dependencies ?? {}).flatMap(withDependencies)] : [];
const ourNames = (code) => [...code.matchAll(/from "(@burstline\/[\w-]+)/g)].map(([, name]) => name);

test("every public entry has a stub for bundlers", () => {
  for (const { manifest } of LIBRARIES)
    for (const [path, { types, module }] of Object.entries(manifest.exports))
      if (types)
        expect(module, `"module" of ${path} in ${manifest.name}`).toBe(
          `./dist/for-bundlers/${basename(types, ".d.ts")}.js`,
        );
});

describe("each package", () => {
  let tarballs = "";
  const tarballOf = (name) => join(tarballs, `burstline-${byName[name].name}-${byName[name].manifest.version}.tgz`);
  const install = (...names) => projectWith(...[...new Set(names.flatMap(withDependencies))].map(tarballOf));

  beforeAll(async () => {
    tarballs = scratchFolder();
    // They are built already.
    await run(tarballs, "npm", "pack", "--ignore-scripts", ...PUBLISHED.map(({ folder }) => folder));
  });

  test("satisfies publint", async () => {
    for (const { manifest } of PUBLISHED) await expectPublintClean(tarballOf(manifest.name));
  });

  test.each(["config", "core", "failsafe", "pmd-ice"])(
    "%s loads alone, has its types, and runs its example",
    async (short) => {
      const [name, page] = [`@burstline/${short}`, `packages/${short}/README.md`];
      const alone = await install(name);
      expect(
        readdirSync(join(alone, "node_modules/@burstline"))
          .map((each) => `@burstline/${each}`)
          .sort(),
      ).toEqual([...new Set(withDependencies(name))].sort());
      await run(alone, "node", "--input-type=module", "--eval", `import "${name}"`);
      await typeCheck(alone, `export * from "${name}";`);

      const { printed, promised } = await runExample(page, await install(name, ...ourNames(codeBlocks(page, "ts")[0])));
      // A driver's log comes first.
      expect(printed.slice(-promised.length)).toBe(promised);
    },
  );

  test("core brings its kernels and its worker", async () => {
    const program = `import { Lcore, usesSimd } from "@burstline/core";
      const lcore = new Lcore(1);
      console.log(await lcore.call({ module: import.meta.resolve("@burstline/core"), export: "usesSimd" }), usesSimd());
      await lcore.stop();`;
    expect(await run(await install("@burstline/core"), "node", "--input-type=module", "--eval", program)).toBe(
      "true true\n",
    );
  });

  test("the types of every entry are whole, and a bundle gets the same exports as Node", async () => {
    const project = await install(...Object.keys(byName));
    const all = ENTRIES.map(({ specifier }, index) => `export * as entry${index} from "${specifier}";`);
    await typeCheck(project, all.join("\n"));
    await expectSameExportsBundled(
      project,
      ENTRIES.map(({ specifier }) => specifier),
    );
  });
});

/** With a user's usual settings, and without trusting the declarations. */
async function typeCheck(project, code) {
  const compilerOptions = {
    strict: true,
    module: "nodenext",
    lib: ["es2023"],
    types: ["node"],
    typeRoots: [join(ROOT, "node_modules/@types")],
    allowImportingTsExtensions: true,
    noEmit: true,
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  writeFileSync(join(project, "all.ts"), code);
  await run(project, TSC);
}
