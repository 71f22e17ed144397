#!/usr/bin/env node
import { existsSync } from "node:fs";

const entry = ["ctl", "decode", "devbind"].includes(process.argv[2]) ? process.argv[2] : "main";
const main = new URL(`../dist/${entry}.js`, import.meta.url);
try {
  await (await import("@burstline/linux/internal/launcher")).prepareSignals();
  await import(main.href);
} catch (error) {
  // Node cannot even open the program's own files.
  if (error.code === "EMFILE") {
    console.error("testpmd: too many open files: raise the limit with `ulimit -n`");
    process.exit(1);
  }
  if (existsSync(main) && error.name !== "BurstlineError") throw error;
  console.error(`testpmd: ${existsSync(main) ? error.message : "not built yet: run npm run build"}`);
  process.exit(1);
}
