// Builds the modules of the root package: "burstline" itself, and a subpath for each public entry of each package.
// They only pass on what the packages export, so a thread has one copy of each, by whichever name it is imported.
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { writeForBundlers } from "./for-bundlers.js";
import { ENTRIES, LIBRARIES, NODE_TYPES, ROOT } from "./packages.js";

const TESTING = { ...ENTRIES.find(({ subpath }) => subpath === "pipeline/testing"), subpath: "testing" };
const FOR_BUNDLERS = join(ROOT, "dist", "for-bundlers");

function write(path, text) {
  mkdirSync(dirname(join(ROOT, "dist", path)), { recursive: true });
  writeFileSync(join(ROOT, "dist", path), text);
}

for (const folder of [join(ROOT, "dist", "entries"), FOR_BUNDLERS]) rmSync(folder, { recursive: true, force: true });
await build({
  absWorkingDir: ROOT,
  entryPoints: ["src/index.ts"],
  outfile: "dist/index.js",
  bundle: true,
  packages: "external",
  platform: "node",
  format: "esm",
  target: "node20",
}).catch(() => process.exit(1));
await writeForBundlers(FOR_BUNDLERS, "index.js", "burstline", join(ROOT, "src", "index.ts"));

for (const { subpath, specifier, source } of [...ENTRIES, TESTING]) {
  const code = `export * from "${specifier}";\n`;
  write(`entries/${subpath}.js`, code);
  write(`entries/${subpath}.d.ts`, `${NODE_TYPES}\n${code}`);
  await writeForBundlers(FOR_BUNDLERS, `${subpath}.js`, `burstline/${subpath}`, source);
}
for (const { name, folder, manifest } of LIBRARIES)
  for (const [path, file] of Object.entries(manifest.exports))
    if (path.endsWith(".proto")) cpSync(join(folder, file), join(ROOT, "dist", "entries", name, path));
