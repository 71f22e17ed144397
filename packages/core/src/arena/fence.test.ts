import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { FENCE_MODULE, loadFence } from "./fence.ts";

test("the fence is the CPU's own instruction, also when it is optimized", () => {
  const script = `new WebAssembly.Instance(new WebAssembly.Module(Uint8Array.of(${FENCE_MODULE}))).exports.f()`;
  for (const compiler of ["--liftoff", "--no-liftoff"]) {
    const code = execFileSync(process.execPath, [compiler, "--print-wasm-code", "-e", script], { encoding: "utf8" });
    expect(code).toMatch(/mfence|dmb ish/);
  }
  expect(loadFence()).not.toThrow();
});
