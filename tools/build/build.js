#!/usr/bin/env node
// Builds the package in the current folder: each of its "entries" to one file, its kernels to Wasm, and its
// "proto" to code.
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { basename, dirname, posix } from "node:path";
import { bundle, bundleTogether } from "./bundle.js";
import { writeForBundlers } from "./for-bundlers.js";
import { generateMessages } from "./messages.js";

const {
  name,
  entries = ["src/index.ts"],
  exports = {},
  imports = {},
  proto,
} = JSON.parse(readFileSync("package.json", "utf8"));

if (proto) await generateMessages(proto);
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
copyFileSync(new URL("../../LICENSE", import.meta.url), "dist/LICENSE");
const sides = ["src/kit.ts", "src/internal.ts"].filter((entry) => existsSync(entry));
const together = sides.length > 0 ? ["src/index.ts", ...sides] : [];
if (together.length > 0) await bundleTogether(together);
await Promise.all(entries.filter((entry) => !together.includes(entry)).map(bundle));
for (const [path, { module, "@burstline/source": source }] of Object.entries(exports))
  if (module) await writeForBundlers(dirname(module), basename(module), posix.join(name, path), source);
if (existsSync("assembly/index.ts")) {
  const { compileKernels } = await import("./kernels.js");
  await compileKernels("assembly/index.ts", "dist/kernels.wasm");
  // Any other module that it imports is made from the folder of that name, with no SIMD, so that it runs everywhere.
  for (const [, folder] of Object.keys(imports).flatMap((key) => [...key.matchAll(/^#(?!kernels)(.+)\.wasm$/g)]))
    await compileKernels(`assembly/${folder}/index.ts`, `dist/${folder}.wasm`, "threads");
}
