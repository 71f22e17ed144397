// Installing what `npm pack` makes in empty folders, as a user would. Libraries come from npm's cache or its registry.
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { ROOT, scratchFolder } from "@burstline/harness";
import { publint } from "publint";
import { formatMessage } from "publint/utils";
import { expect } from "vitest";

// `npm test` tells its children where the checkout is.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|config_local|lifecycle)|NODE_PATH|INIT_CWD)/i.test(name),
  ),
);

export async function run(cwd, program, ...args) {
  const { stdout, stderr } = await promisify(execFile)(program, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout + stderr;
}

export async function projectWith(...packages) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  await run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...packages);
  return folder;
}

export async function expectPublintClean(file) {
  const tarball = await new Blob([readFileSync(file)]).arrayBuffer();
  const { messages, pkg } = await publint({ pack: { tarball }, strict: true });
  // Importing a package does have side effects: core reserves the arena.
  const faults = messages.filter(({ code }) => code !== "USE_SIDE_EFFECTS");
  expect(faults.map((message) => `${pkg.name}: ${formatMessage(message, pkg)}`)).toEqual([]);
}

export const TSC = join(ROOT, "node_modules/.bin/tsc");

/** As a user types it. Gives the bundle's name. */
export async function bundle(project, file, format, ...flags) {
  const output = `bundle.${format === "esm" ? "mjs" : "cjs"}`;
  const options = ["--bundle", "--platform=node", `--format=${format}`, `--outfile=${output}`, ...flags];
  expect(await run(project, join(ROOT, "node_modules/.bin/esbuild"), file, ...options)).not.toMatch(/warning/i);
  return output;
}

/** The very same objects, so there is one copy of each package. */
export async function expectSameExportsBundled(project, specifiers) {
  const imports = specifiers.map((specifier, index) => `import * as entry${index} from "${specifier}";`);
  const program = `${imports.join("\n")}
    import assert from "node:assert";
    const bundled = { ${specifiers.map((specifier, index) => `"${specifier}": entry${index}`)} };
    for (const [specifier, exports] of Object.entries(bundled))
      import(specifier).then((real) => {
        assert.deepEqual(Object.keys(exports).sort(), Object.keys(real).sort());
        for (const name in real) assert(exports[name] === real[name], name);
        console.log(specifier);
      });`;
  writeFileSync(join(project, "same.js"), program);
  for (const format of ["esm", "cjs"]) {
    const printed = await run(project, "node", await bundle(project, "same.js", format));
    expect(printed.trim().split("\n").sort()).toEqual(specifiers.toSorted());
  }
}
