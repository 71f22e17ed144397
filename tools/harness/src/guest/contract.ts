import { createInterface } from "node:readline";
import { Program } from "../program.ts";
import { ROOT } from "../testpmd.ts";
import { Wire } from "../wire.ts";
import type { Card } from "./card.ts";
import type { Guest } from "./guest.ts";

/** What guest/contract.js asks, or tells of a check that has ended. */
interface Request {
  readonly begin?: true;
  readonly inject?: readonly string[];
  readonly collect?: number;
  readonly unplug?: true;
  readonly name?: string;
  readonly failure?: string | null;
}

/** Runs the port contract on a card, whose tap is the far end. Gives each check's failure, or null. The card is pulled. */
export async function contractInGuest(guest: Guest, card: Card): Promise<Record<string, string | null>> {
  const script = [`${ROOT}tools/harness/guest/contract.js`, card.address, "inject", "collect", "unplug"];
  const program = new Program([...guest.wrapper, process.execPath, ...script]);
  const wire = new Wire(card.tap);
  const results: Record<string, string | null> = {};
  const serve = async ({ begin, inject, collect, unplug, name, failure = null }: Request): Promise<unknown> => {
    if (collect) return (await wire.collect(collect).catch(() => [])).map((frame) => frame.toString("base64"));
    if (begin) wire.take();
    if (inject) wire.send(...inject.map((frame) => Buffer.from(frame, "base64")));
    if (unplug) await guest.monitor.ask("device_del", { id: card.name });
    if (name) results[name] = failure;
    return null;
  };
  for await (const line of createInterface({ input: program.child.stdout }))
    if (line.startsWith("{")) program.child.stdin.write(`${JSON.stringify(await serve(JSON.parse(line)))}\n`);
  wire.close();
  if ((await program.exited) !== 0) throw new Error(program.output.slice(-2000));
  return results;
}
