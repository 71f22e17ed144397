import { execFileSync } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "@burstline/harness";
import { expect, test } from "vitest";
import { Sleeper } from "./sleeper.ts";

/** A sleep that went on for so long would fail the test. */
const MINUTE_MS = 60_000;
const timerIn = (microseconds) => ({ poll: () => false, timeLeft: (limit) => Math.min(limit, microseconds) });

test("with no descriptor, a timer that is due first cuts the lcore's pause short, and a later one leaves it alone", () => {
  expect(new Sleeper([]).sleep(MINUTE_MS, true, timerIn(100))).toBe(true);
  expect(new Sleeper([]).sleep(2, true, timerIn(5000))).toBe(false);
});

test.skipIf(process.platform !== "linux")("a timer ends the sleep on a quiet descriptor (it needs Linux)", () => {
  const path = join(scratchFolder(), "quiet");
  execFileSync("mkfifo", [path]);
  const fd = openSync(path, "r+");
  expect(new Sleeper([{ descriptors: [fd] }]).sleep(MINUTE_MS, false, timerIn(100))).toBe(true);
  closeSync(fd);
});
