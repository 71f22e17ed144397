// The whole product, installed as the one package "burstline".
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeBlocks, ROOT, readCapture, scratchFolder, writeCapture } from "@burstline/harness";
import { frame } from "burstline/testing";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { bundle, expectPublintClean, expectSameExportsBundled, projectWith, run, TSC } from "./installing.js";
import { ENTRIES, read } from "./workspace.js";

vi.setConfig({ testTimeout: 300_000, hookTimeout: 300_000 });

const MANIFEST = JSON.parse(read("package.json"));
const SPECIFIERS = ["burstline", "burstline/testing", ...ENTRIES.map(({ subpath }) => `burstline/${subpath}`)];
const [STAGE] = codeBlocks("README.md", "ts");
const SCOPED_STAGE = STAGE.replace(
  /^import .*/,
  'import { ipv4 } from "@burstline/core"; import { defineStage } from "@burstline/pipeline";',
);

/** From a copy, since packing changes what the other tests import. */
async function pack() {
  const [copy, folder] = [scratchFolder(), scratchFolder()];
  for (const part of ["package.json", "README.md", "LICENSE", ...MANIFEST.files.filter((each) => each[0] !== "!")])
    cpSync(join(ROOT, part), join(copy, part), { recursive: true, filter: (path) => !path.endsWith("node_modules") });
  await run(ROOT, "node", "tools/build/assemble.js", copy);
  await run(folder, "npm", "pack", "--ignore-scripts", copy);
  return join(folder, readdirSync(folder)[0]);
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

async function expectWorkingPrograms(project) {
  const bin = (name, ...args) => run(project, join(project, "node_modules/.bin", name), ...args);
  writeFileSync(join(project, "mine.ts"), STAGE);
  const devices = ["--no-pci", "--vdev=net_null0", "--emulate=18:00.0,model=e810"];
  const printed = await bin("testpmd", ...devices, "--", "--forward-mode=mine.ts", "--duration=1");
  expect(printed).toMatch(/decrement-ttl packet forwarding.*TX-packets: [1-9]/s);
  writeFileSync(join(project, "scoped.ts"), SCOPED_STAGE);
  expect(await bin("testpmd", ...devices, "--", "--forward-mode=scoped.ts", "--duration=1")).toMatch(
    /TX-packets: [1-9]/,
  );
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
  expect(await bin("testpmd", "--version")).toContain(MANIFEST.version);
}

let tarball = "";
let project = "";

beforeAll(async () => {
  tarball = await pack();
  project = await projectWith(tarball);
});

test("the tarball gives testpmd and nicsim, and runs a user's stage", async () => {
  await expectPublintClean(tarball);
  await expectWorkingPrograms(project);
});

test("the git URL does too", async ({ skip }) => {
  skip(!process.env.CI, "it builds everything again, so it runs only with CI=1");
  const fromGit = await projectWith(`git+file://${await freshClone()}`);
  await expectWorkingPrograms(fromGit);
  await run(fromGit, TSC, "--noEmit", "mine.ts");
  await expectSameExportsBundled(fromGit, SPECIFIERS);
});

test("the main module has all of the front door, and loads no driver", async () => {
  const hooks = `export const load = (url, context, next) => (process._rawDebug(url), next(url, context));`;
  const program = `import { register } from "node:module";
    register(${JSON.stringify(`data:text/javascript,${hooks}`)});
    const [main, pipeline] = [await import("burstline"), await import("burstline/pipeline")];
    console.log("differs:", Object.keys(pipeline).filter((name) => main[name] !== pipeline[name]).join());`;
  const printed = await run(project, "node", "--input-type=module", "--eval", program);
  expect(printed).toContain("differs: launch\n");
  expect(printed).toContain("@burstline/drivers/");
  expect(printed).not.toMatch(/@burstline\/(pmd-|model-|failsafe|control)/);
});

test("the .proto files can be found", async () => {
  const program = `console.log(fs.readFileSync(require.resolve("burstline/control/control.proto"), "utf8"))`;
  expect(await run(project, "node", "--eval", program)).toContain("package burstline.control.v1;");
});

describe("a stage beside it", () => {
  /** A folder of its own in the project. */
  function desk(name, files) {
    const folder = join(project, name);
    mkdirSync(folder);
    for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text);
    return folder;
  }

  // A port's `on` is Node's, and a frame is a Buffer.
  const usesNodeTypes = `import type { Port } from "burstline";
    import { frame } from "burstline/testing";
    export const watch = (port: Port) => port.on("failed", (error) => console.log(error.message, frame().readUint16BE(12)));`;
  const everyEntry = SPECIFIERS.map((specifier, index) => `export * as entry${index} from "${specifier}";`).join("\n");

  test("type-checks with no tsconfig, and a mistake in it does not", async () => {
    const wrong = `import { defineStage } from "burstline"; defineStage({ name: 5, create: () => () => {} });`;
    const folder = desk("bare", { "stage.ts": STAGE, "node.ts": usesNodeTypes, "wrong.ts": wrong });
    await run(folder, TSC, "--noEmit", "stage.ts", "node.ts");
    await expect(run(folder, TSC, "--noEmit", "wrong.ts")).rejects.toThrow(/wrong\.ts.*'number'.*'string'/s);
  });

  test.each([
    ["nodenext", "nodenext"],
    ["bundler", "esnext"],
  ])("type-checks under %s resolution, as do the examples", async (moduleResolution, module) => {
    const usual = { strict: true, lib: ["es2023"], allowImportingTsExtensions: true, noEmit: true };
    const tsconfig = JSON.stringify({ compilerOptions: { ...usual, module, moduleResolution } });
    const folder = desk(module, { "tsconfig.json": tsconfig, "node.ts": usesNodeTypes, "all.ts": everyEntry });
    cpSync(join(project, "node_modules/burstline/examples"), join(folder, "examples"), { recursive: true });
    await run(folder, TSC);
  });
});

describe.each(["esm", "cjs"])("a program bundled as %s", (format) => {
  const program = `import { launch } from "burstline";

    async function main(): Promise<void> {
      const ports = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
      const running = await launch("mine.ts", { ports });
      await running.inputEnded();
      console.log((await running.close())["decrement-ttl"].drops.expired, "expired");
    }
    void main();`;
  const withTtl = (ttl) => frame({ ipv4: { ttl } });
  const banner = 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);';
  const usualFlags = format === "esm" ? [`--banner:js=${banner}`, "--sourcemap"] : ["--minify"];

  test.each([[[]], [usualFlags]])("forwards on an lcore, with the flags %j", async (flags) => {
    writeFileSync(join(project, "mine.ts"), STAGE);
    writeFileSync(join(project, "app.ts"), program);
    writeCapture(join(project, "in.pcap"), [9, 1, 64].map(withTtl));
    expect(await run(project, "node", await bundle(project, "app.ts", format, ...flags))).toBe("1 expired\n");
    expect(readCapture(join(project, "out.pcap"))).toEqual([8, 63].map(withTtl));
  });

  test.each([[[]], [usualFlags]])("runs the stages that are in the bundle, with the flags %j", async (flags) => {
    const inline = `import { definePipeline, defineStage, ipv4, launch, merge } from "burstline";
      import { pcapDriver } from "burstline/pmd-pcap";
      import decrement from "./imported.ts";

      const HIGHEST = 50;
      const cap = defineStage({
        name: "cap",
        drops: ["high"],
        create: ({ drops }) => (burst) => {
          for (let i = 0; i < burst.count; i++) if (ipv4.ttl(ipv4.of(burst.at(i))) > HIGHEST) burst.drop(i, drops.high);
        },
      });
      const pipeline = definePipeline({
        name: "all",
        build: () => ({
          first: merge({ to: "cap" }),
          cap: { stage: cap, to: "decrement" },
          decrement: { stage: decrement, to: "out" },
        }),
      });
      const ports = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
      void launch(pipeline, { ports, drivers: [pcapDriver] }).then(async (running) => {
        await running.inputEnded();
        await running.close();
      });`;
    writeFileSync(join(project, "imported.ts"), STAGE);
    writeFileSync(join(project, "app.ts"), inline);
    const file = await bundle(project, "app.ts", format, ...flags);
    for (const source of ["imported.ts", "app.ts"]) rmSync(join(project, source));
    writeCapture(join(project, "in.pcap"), [9, 1, 64, 20].map(withTtl));
    expect(await run(project, "node", file)).toBe("");
    expect(readCapture(join(project, "out.pcap"))).toEqual([8, 19].map(withTtl));
  });

  test.skipIf(process.platform !== "linux")("pins an lcore, through koffi, and drives a modelled card", async () => {
    const pinned = `import { readdirSync, readFileSync } from "node:fs";
      import { drivers, Runtime } from "burstline";
      import { allowedCpus } from "burstline/linux";

      const cpu = allowedCpus().at(-1);
      const eal = \`--lcores=(0,1)@\${cpu} --no-pci --emulate=18:00.0,model=e810\`;
      void Runtime.open({ eal, drivers }).then(async (runtime) => {
        await runtime.run("txonly");
        while (runtime.port(0).stats().txPackets === 0) await new Promise((go) => setTimeout(go, 10));
        const statuses = readdirSync("/proc/self/task").map((id) => readFileSync(\`/proc/self/task/\${id}/status\`, "utf8"));
        console.log("pinned:", statuses.filter((status) => status.includes(\`Cpus_allowed_list:\\t\${cpu}\\n\`)).length >= 2);
        await runtime.close();
      });`;
    writeFileSync(join(project, "app.ts"), pinned);
    expect(await run(project, "node", await bundle(project, "app.ts", format))).toContain("pinned: true\n");
  });

  test("says what it lacks in a folder with no packages", async () => {
    writeFileSync(join(project, "app.ts"), program);
    const [file, elsewhere] = [await bundle(project, "app.ts", format), scratchFolder()];
    cpSync(join(project, file), join(elsewhere, file));
    await expect(run(elsewhere, "node", file)).rejects.toThrow(`${file} cannot find burstline, which stays outside`);
  });
});

test("a bundle gets the same exports as Node", async () => {
  await expectSameExportsBundled(project, SPECIFIERS);
});
