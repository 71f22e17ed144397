import { setTimeout as sleep } from "node:timers/promises";
import type { Testpmd } from "@burstline/harness";

/**
 * V8 then prints a line for each collection, on any thread, and a small young generation makes a small leak show. Its
 * reducer would collect an idle thread once, some seconds after it starts, which has nothing to do with forwarding.
 */
export const COLLECTION_FLAGS = ["--trace-gc", "--max-semi-space-size=1", "--no-memory-reducer"];

export const collectionsIn = (output: string): number => output.match(/ ms: (Scavenge|Mark-)/g)?.length ?? 0;

/** In half a second of forwarding after these commands, once V8 has had a second to optimize it. */
export async function collectionsDuring(testpmd: Testpmd, setUp: readonly string[]): Promise<number> {
  await testpmd.run(...setUp);
  const received = async (): Promise<number> =>
    (await testpmd.count("RX-packets")) + (await testpmd.count("TX-packets"));
  const before = await received();
  await testpmd.run("start");
  await sleep(1000);
  const mark = testpmd.output.length;
  await sleep(500);
  const collections = collectionsIn(testpmd.output.slice(mark));
  await testpmd.run("stop");
  if ((await received()) === before) throw new Error(`nothing was forwarded:\n${testpmd.output}`);
  return collections;
}
