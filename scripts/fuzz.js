// npm run fuzz [-- WORD...] runs the seeded tests, or those with a word in their path, on new inputs and for longer.
// EFFORT says how much longer, and SEED repeats a run.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { readFileSync } from "node:fs";
import { createVitest } from "vitest/node";

const { SEED = String(randomInt(2 ** 31)), EFFORT = "10" } = process.env;

const vitest = await createVitest("test", { watch: false });
const files = (await vitest.globTestSpecifications(process.argv.slice(2)))
  .map(({ moduleId }) => moduleId)
  .filter((file) => /"fast-check"|\bEFFORT\b/.test(readFileSync(file, "utf8")));
await vitest.close();
if (files.length === 0) {
  console.error(`fuzz: no seeded test has any of these in its path: ${process.argv.slice(2).join(", ")}`);
  process.exit(1);
}

const env = { ...process.env, SEED, EFFORT };
const { status } = spawnSync(process.execPath, ["node_modules/vitest/vitest.mjs", "run", ...files], {
  env,
  stdio: "inherit",
});
console.log(`To repeat this: SEED=${SEED} EFFORT=${EFFORT} npm run fuzz`);
process.exit(status ?? 1);
