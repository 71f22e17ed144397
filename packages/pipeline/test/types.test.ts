import { Program, ROOT } from "@burstline/harness";
import { expect, test } from "vitest";

test("the published types refuse each mistake in type-checked/, and take the rest", async () => {
  const tsc = new Program([`${ROOT}node_modules/.bin/tsc`, "-p", `${ROOT}packages/pipeline/test/type-checked`]);
  expect([await tsc.exited, tsc.output]).toEqual([0, ""]);
});
