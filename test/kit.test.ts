// Whatever our drivers can do, a stranger's driver can.
import { spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { ROOT, scratchFolder } from "@burstline/harness";
import { expect, test } from "vitest";
import { TSC } from "./installing.js";
import { filesIn, PUBLISHED, read } from "./workspace.js";

const DRIVERS = PUBLISHED.filter(({ name }) => /^(pmd-.*|failsafe)$/.test(name));

/** What the code in some of a package's folders imports. */
const importsIn = (folder, parts) =>
  parts
    .filter((part) => existsSync(join(folder, part)))
    .flatMap((part) => [".ts", ".js", "tsconfig.json"].flatMap((ending) => filesIn(join(folder, part), ending)))
    .flatMap(({ path, text }) =>
      [...text.matchAll(/(?:from |import ?\(?|"extends": )"([^"]+)"/g)].map(([, specifier]) => ({ path, specifier })),
    );

const isShipped = ({ path }) => !/\.(test|bench)\.ts$/.test(path);
const describe = ({ path, specifier }) => `${relative(ROOT, path)}: ${specifier}`;

test.each(DRIVERS)("$name imports no /internal entry", ({ folder }) => {
  const imports = importsIn(folder, ["src", "assembly"]).filter(isShipped);
  expect(imports.length).toBeGreaterThan(0);
  expect(imports.filter(({ specifier }) => /^@burstline\/.*\/internal\b/.test(specifier)).map(describe)).toEqual([]);
});

test("the drivers compile against the published types, which lack what is marked @internal", () => {
  const project = join(scratchFolder(), "tsconfig.json");
  const settings = {
    extends: join(ROOT, "tsconfig.json"),
    compilerOptions: { customConditions: [], typeRoots: [join(ROOT, "node_modules/@types")] },
    include: DRIVERS.map(({ folder }) => join(folder, "src")),
    exclude: ["test", "bench"].map((kind) => join(ROOT, `**/*.${kind}.ts`)),
  };
  writeFileSync(project, JSON.stringify(settings));
  const { stdout, status } = spawnSync(TSC, ["-p", project], { encoding: "utf8" });
  expect([stdout, status]).toEqual(["", 0]);
}, 120_000);

test.each(PUBLISHED)("$name has no path into node_modules, or into another package's folder", ({ folder }) => {
  const strays = importsIn(folder, ["src", "assembly", "test"]).filter(({ path, specifier }) => {
    if (!specifier.startsWith(".")) return /^@burstline\/[\w-]+\/(src|dist)\//.test(specifier);
    const target = join(dirname(path), specifier);
    const isAnothers = /^(apps|packages|tools)\b/.test(relative(ROOT, target)) && !target.startsWith(folder + sep);
    return isAnothers || specifier.includes("node_modules");
  });
  expect(strays.map(describe)).toEqual([]);
});

test.each(["pmd-ice/dist/ice-queues.js", "pmd-sfc/dist/sfc-queues.js"])(
  "%s has the mbuf's layout as numbers",
  (file) => {
    expect(read("packages", file)).toMatch(/\d+ \/\* PacketLength \*\//);
    expect(read("packages", file)).not.toContain('"@burstline/core/layout"');
  },
);
