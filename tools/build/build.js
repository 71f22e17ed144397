#!/usr/bin/env node
// Builds the package in the current folder: each of its "entries" to one file, its kernels to Wasm, and its
// "proto" to code.
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { bundle } from "./bundle.js";
import { generateMessages } from "./messages.js";

const { entries = ["src/index.ts"], proto } = JSON.parse(readFileSync("package.json", "utf8"));

if (proto) await generateMessages(proto);
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
await Promise.all(entries.map(bundle));
if (existsSync("assembly/index.ts")) {
  const { compileKernels } = await import("./kernels.js");
  await compileKernels("assembly/index.ts", "dist/kernels.wasm");
}
