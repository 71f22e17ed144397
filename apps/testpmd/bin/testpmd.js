#!/usr/bin/env node
import { existsSync } from "node:fs";

const main = new URL(process.argv[2] === "ctl" ? "../dist/ctl.js" : "../dist/main.js", import.meta.url);
try {
  await import(main.href);
} catch (error) {
  if (existsSync(main) && error.name !== "BurstlineError") throw error;
  console.error(`testpmd: ${existsSync(main) ? error.message : "not built yet: run npm run build"}`);
  process.exit(1);
}
