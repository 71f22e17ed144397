import { runExample } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { expect, test } from "vitest";

inPrivateNetworks();

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/pmd-kernel/README.md");
  expect(printed).toBe(promised);
});
