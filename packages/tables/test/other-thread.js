import { arena, Lcore } from "@burstline/core";
import { onTestFinished } from "vitest";

const { f64 } = arena;

/** Repeats `change` until a reader on another thread has made many lookups, and returns how many were wrong. */
export async function wrongAnswers(reader, args, change) {
  const lcore = new Lcore(1);
  onTestFinished(() => lcore.stop());
  const tally = arena.allocate(16);
  const module = new URL("./table-readers.js", import.meta.url).href;
  await lcore.call({ module, export: reader, args: { ...args, tally } });
  const deadline = Date.now() + 20_000;
  for (let round = 0; f64[tally >> 3] < 1e6 || round < 100; round++) {
    if (Date.now() > deadline) throw new Error("the reader has stopped");
    change(round);
  }
  await lcore.stop();
  return f64[(tally >> 3) + 1];
}
