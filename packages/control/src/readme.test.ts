import { runExample } from "@burstline/harness";
import { expect, test } from "vitest";

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/control/README.md");
  expect(printed).toBe(promised);
});
