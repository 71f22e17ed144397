import { runExample } from "@burstline/harness";
import { expect, test } from "vitest";
import { inPrivateNetworks } from "./veth-subject.js";

inPrivateNetworks();

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/pmd-kernel/README.md");
  expect(printed).toBe(promised);
});
