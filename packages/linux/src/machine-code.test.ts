import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { isLinux } from "./libc.ts";
import { machineCode } from "./machine-code.ts";

/** A full barrier and a return. */
const CODE = { x64: Uint8Array.of(0x0f, 0xae, 0xf0, 0xc3), arm64: Uint32Array.of(0xd50333bf, 0xd65f03c0) }[
  process.arch
];

test.runIf(isLinux && CODE)("code runs from a page that cannot be written, and a call allocates nothing", async () => {
  const pointer = machineCode.load("a barrier", CODE);
  expect(readFileSync("/proc/self/maps", "utf8")).toMatch(new RegExp(`^0*${pointer.toString(16)}-\\w+ r-xp`, "m"));
  const barrier = machineCode.bind(pointer);
  const CALLS = 10_000;
  function heapGrowth() {
    const before = process.memoryUsage().heapUsed;
    for (let call = 0; call < CALLS; call++) barrier();
    return Math.abs(process.memoryUsage().heapUsed - before);
  }
  await expect.poll(heapGrowth, { timeout: 25_000 }).toBeLessThan(CALLS / 2);
});

test.runIf(isLinux && CODE)("a thread that has made no other native call can run it", async () => {
  const module = new URL("../dist/internal.js", import.meta.url);
  const script = `import("${module}").then(({ machineCode }) => machineCode.bind(${machineCode.load("a barrier", CODE)}n)())`;
  expect(await once(new Worker(script, { eval: true }), "exit")).toEqual([0]);
});
