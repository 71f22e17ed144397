import { createInterface } from "node:readline";
import { Program } from "../program.ts";
import { ROOT } from "../testpmd.ts";
import { Wire } from "../wire.ts";
import type { Card } from "./card.ts";
import type { Guest } from "./guest.ts";

const SILENCE_MS = 120_000;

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
  const silence = setTimeout(() => program.child.kill(), SILENCE_MS);
  for await (const line of createInterface({ input: program.child.stdout })) {
    silence.refresh();
    if (line.startsWith("{")) program.child.stdin.write(`${JSON.stringify(await serve(JSON.parse(line)))}\n`);
  }
  clearTimeout(silence);
  wire.close();
  if ((await program.exited) === 0) return results;
  throw new Error(
    `the contract's program failed or fell silent:\n${program.output.slice(-2000)}\nThe guest's console:\n${guest.qemu.output.slice(-2000)}`,
  );
}
