import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "@burstline/harness";
import { expect, test } from "vitest";

test.each(["true", "false"])("a view refuses another's header and takes plain numbers, with strict %s", (strict) => {
  const options = `--ignoreConfig --noEmit --declaration --strict ${strict} --module nodenext --types node --skipLibCheck`;
  const sample = join(import.meta.dirname, "type-checked/headers.ts");
  const { stdout, status } = spawnSync(join(ROOT, "node_modules/.bin/tsc"), [...options.split(" "), sample], {
    cwd: ROOT,
    encoding: "utf8",
  });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});
