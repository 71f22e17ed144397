import { EFFORT, runExample } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as config from "./index.ts";

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/config/README.md");
  expect(printed).toBe(promised);
});

const pieces = [
  ..."-=,:.@/()[]*?\\ –\n\x1b019afilcR",
  "--",
  "0x",
  "bus=",
  "pci",
  "vdev",
  "class=eth",
  "driver=",
  "name=",
  "mac=",
  "__proto__",
  "debug",
];
const noise = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 8 });

function expectValueOrCleanError(parse) {
  try {
    parse();
  } catch (error) {
    expect(error).toBeInstanceOf(config.BurstlineError);
    expect(error.message).not.toMatch(/\p{Cc}/u);
  }
}

const textParsers = Object.entries(config).filter(([name]) => name.startsWith("parse") && name !== "parseEalOptions");

test.each(textParsers)("%s fails only with a printable BurstlineError", (_, parse) => {
  fc.assert(
    fc.property(noise, (text) => expectValueOrCleanError(() => parse(text))),
    { numRuns: 500 * EFFORT },
  );
  expect(() => parse("1".repeat(1e6))).toThrow(config.BurstlineError);
});

test("parseEalOptions fails only with a printable BurstlineError", () => {
  const option = fc.oneof(noise, fc.constantFrom("-l", "-c", "-a", "-b", "-d", "-m", "-R", "--vdev", "--log-level"));
  fc.assert(
    fc.property(fc.array(fc.tuple(option, noise), { maxLength: 2 }), (pairs) =>
      expectValueOrCleanError(() => config.parseEalOptions(pairs.flat())),
    ),
    { numRuns: 1000 * EFFORT },
  );
});
