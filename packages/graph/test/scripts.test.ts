import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { scratchFolder, waitFor } from "@burstline/harness";
import { loadStage } from "@burstline/pipeline";
import { expect, test } from "vitest";

function saved(head, name = '"mine"') {
  const file = join(scratchFolder(), "mine.ts");
  const stage = `export default defineStage({ name: ${name}, create: () => () => {} });`;
  writeFileSync(file, `import { defineStage } from "@burstline/pipeline";\n${head}\n${stage}`);
  return file;
}

test("a file that has been loaded again and again leaves its old code to the collector", async () => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const file = saved("");
  const first = new WeakRef(await loadStage(file));
  for (let load = 0; load < 10; load++) await loadStage(file);
  await waitFor("the first to go", () => collect() || first.deref() === undefined);
});

test.each([
  ['import path from "node:path";', 'path.basename("a/b")'],
  ['import path, { sep as slash } from "node:path";', 'path.basename("a" + slash + "b")'],
  ['import * as core from "@burstline/core"; import "node:os";', 'core.mbuf && "b"'],
  ['const { basename } = await import("node:path");', 'basename("a/b")'],
  ['const { mbuf } = await import("@burstline/core");', 'mbuf && "b"'],
  ['export * from "@burstline/core";', '"b"'],
  ["", 'require("node:path").basename("a/b")'],
  ["", 'typeof import.meta === "object" && "b"'],
])("it imports as a module does: %s %s", async (head, name) => {
  expect((await loadStage(saved(head, name))).name).toBe("b");
});

test("a name that a package lacks is an error which names both", async () => {
  await expect(loadStage(saved('import { ipv5 } from "@burstline/core";', "ipv5"))).rejects.toThrow(
    "mine.ts: @burstline/core does not provide an export named 'ipv5'",
  );
});
