#!/usr/bin/env node
import { existsSync } from "node:fs";

const main = new URL("../dist/main.js", import.meta.url);
try {
  await (await import("@burstline/linux/internal/launcher")).prepareSignals();
  await import(main.href);
} catch (error) {
  if (existsSync(main) && error.name !== "BurstlineError") throw error;
  console.error(`nicsim: ${existsSync(main) ? error.message : "not built yet: run npm run build"}`);
  process.exit(1);
}
