// Installs what `npm pack` makes in empty folders, as a user would. Libraries come from npm's cache or its registry.
import { execFile } from "node:child_process";
import { copyFileSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { codeBlocks, ROOT, runExample, scratchFolder } from "@burstline/harness";
import { publint } from "publint";
import { formatMessage } from "publint/utils";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { PUBLISHED, read } from "./workspace.js";

vi.setConfig({ testTimeout: 300_000, hookTimeout: 300_000 });

// `npm test` tells its children where the checkout is.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|config_local|lifecycle)|NODE_PATH|INIT_CWD)/i.test(name),
  ),
);

async function run(cwd, program, ...args) {
  const { stdout, stderr } = await promisify(execFile)(program, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout + stderr;
}

async function projectWith(...packages) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  await run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...packages);
  return folder;
}

async function expectPublintClean(file) {
  const tarball = await new Blob([readFileSync(file)]).arrayBuffer();
  const { messages, pkg } = await publint({ pack: { tarball }, strict: true });
  expect(messages.map((message) => `${pkg.name}: ${formatMessage(message, pkg)}`)).toEqual([]);
}

const byName = Object.fromEntries(PUBLISHED.map((each) => [each.manifest.name, each]));
const withDependencies = (name) =>
  byName[name] ? [name, ...Object.keys(byName[name].manifest.dependencies ?? {}).flatMap(withDependencies)] : [];
const ourNames = (code) => [...code.matchAll(/from "(@burstline\/[\w-]+)/g)].map(([, name]) => name);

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

  test("the types of every entry are whole, and the examples compile against them", async () => {
    const project = await install(...Object.keys(byName));
    const entries = PUBLISHED.flatMap(({ manifest }) =>
      Object.entries(manifest.exports ?? {}).flatMap(([path, { types }]) => (types ? join(manifest.name, path) : [])),
    );
    const examples = readdirSync(join(ROOT, "examples")).filter((file) => !file.endsWith(".test.ts"));
    for (const file of examples) copyFileSync(join(ROOT, "examples", file), join(project, file));
    await typeCheck(project, entries.map((entry, index) => `export * as entry${index} from "${entry}";`).join("\n"));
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
  await run(project, join(ROOT, "node_modules/.bin/tsc"));
}

describe("the root", () => {
  async function expectWorkingPrograms(project) {
    const bin = (name, ...args) => run(project, join(project, "node_modules/.bin", name), ...args);
    writeFileSync(join(project, "mine.ts"), codeBlocks("README.md", "ts")[0]);
    const devices = ["--no-pci", "--vdev=net_null0", "--emulate=18:00.0,model=e810"];
    const printed = await bin("testpmd", ...devices, "--", "--forward-mode=mine.ts", "--duration=1");
    expect(printed).toMatch(/decrement-ttl packet forwarding.*TX-packets: [1-9]/s);
    // A third party's driver brings its own copy of the packages.
    const driver = join(project, "driver.js");
    const theirs = JSON.stringify(join(ROOT, "packages/pmd-memory/dist/index.js"));
    writeFileSync(
      driver,
      `import { nullDriver } from ${theirs}; export default { ...nullDriver, name: "net_mine", aliases: [] };`,
    );
    expect(await bin("testpmd", "--no-pci", "-d", driver, "--vdev=net_mine0", "--", "--duration=1")).toMatch(
      /TX-packets: [1-9]/,
    );
    expect(await bin("nicsim", "--help")).toContain("--emulate");
    expect(await bin("testpmd", "--version")).toContain(JSON.parse(read("package.json")).version);
  }

  /** The files as they are now, committed or not, in a repository of their own. */
  async function freshClone() {
    const clone = scratchFolder();
    const files = await run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
    for (const file of files.split("\0").filter((each) => each && existsSync(join(ROOT, each))))
      cpSync(join(ROOT, file), join(clone, file));
    await run(clone, "git", "init");
    await run(clone, "git", "add", ".");
    await run(clone, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "All");
    return clone;
  }

  test("packs into a tarball that gives testpmd and nicsim, and runs a user's stage", async () => {
    const folder = scratchFolder();
    await run(ROOT, "node", "tools/build/assemble.js");
    await run(folder, "npm", "pack", "--ignore-scripts", ROOT);
    const tarball = join(folder, readdirSync(folder)[0]);
    await expectPublintClean(tarball);
    await expectWorkingPrograms(await projectWith(tarball));
  });

  test("installs from git", async ({ skip }) => {
    skip(!process.env.CI, "it builds everything again, so it runs only with CI=1");
    await expectWorkingPrograms(await projectWith(`git+file://${await freshClone()}`));
  });
});
