// Whatever our drivers can do, a stranger's driver can.
import { existsSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { ROOT } from "@burstline/harness";
import { expect, test } from "vitest";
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
  expect(imports.filter(({ specifier }) => /^@burstline\/.*\/internal$/.test(specifier)).map(describe)).toEqual([]);
});

test.each(PUBLISHED)("$name has no path into node_modules, or out of its own folder", ({ folder }) => {
  const strays = importsIn(folder, ["src", "assembly"])
    .filter(isShipped)
    .filter(({ path, specifier }) => {
      if (!specifier.startsWith(".")) return /^@burstline\/[\w-]+\/(src|dist)\//.test(specifier);
      const [first] = relative(folder, join(dirname(path), specifier)).split(sep);
      return first === ".." || first === "node_modules";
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
