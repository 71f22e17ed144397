import { runExample } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { expect, test } from "vitest";

test.skipIf(!isLinux)("the README's example prints what it says (needs Linux)", async () => {
  const { printed, promised } = await runExample("packages/pmd-virtio/README.md");
  expect(printed).toContain(promised);
});
