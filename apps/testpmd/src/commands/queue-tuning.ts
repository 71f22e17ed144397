// DPDK's knobs for when a driver fetches descriptors and frees mbufs. Ours decide that by themselves.

import { BurstlineError, uint } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { sum } from "../display/format.ts";
import { type Command, type Context, section, value } from "../shell/grammar.ts";
import { choice, onOff, port, queueId } from "../shell/tokens.ts";
import { requireAllStopped, requireIdle, requireQueue } from "./guards.ts";

const command = section("ports");

const among = (...words: string[]) => choice(Object.fromEntries(words.map((word) => [word, word])));
const number = (label: string, max: number) => value(label, uint({ max }));

const noEffect = (why: string) => (context: Context, name: string) => {
  requireAllStopped(context);
  context.output.warn(`${name} has no effect here: ${why}`);
};

async function cleanUp(context: Context, one: Port, queue: number) {
  requireIdle(context);
  requireQueue(one, "tx", queue);
  if (!one.setup?.tx[queue] || !one.queueInfo("tx", queue).started)
    throw new BurstlineError("EINVAL", `Tx queue ${queue} not started`);
  const inUse = (): number => sum(context.runtime.pools, (pool) => pool.inUse);
  const opened = await one.openTx(queue);
  const before = inUse();
  opened.flush?.();
  return { port: one.id, queue, freed: Math.max(0, before - inUse()) };
}

export const queueTuningCommands: Command[] = [
  command(
    ["port config all", among("txpt", "txht", "txwt", "rxpt", "rxht", "rxwt"), number("value", 255)],
    "No effect: a card's thresholds for fetching and writing descriptors",
    noEffect("each driver sets its card's thresholds itself"),
  ),
  command(
    ["port config all", among("txfreet", "txrst", "rxfreet"), number("value", 65535)],
    "No effect: when a driver frees and refills descriptors",
    noEffect("a queue frees and refills its descriptors with each burst"),
  ),
  command(
    ["port config all max-lro-pkt-size", number("bytes", 2 ** 32 - 1)],
    "No effect: the limit of LRO",
    (context) =>
      noEffect("no driver has LRO. The csum engine can join segments: set port N gro on")(context, "max-lro-pkt-size"),
  ),
  command(["port config all drop-en", onOff], "No effect: whether a full receive queue drops frames", (context) =>
    noEffect("a full receive queue drops frames, unless flow control pauses their sender")(context, "drop-en"),
  ),
  command(["set port setup on", among("event", "iterator")], "No effect: how attached ports are found", ({ output }) =>
    output.warn("set port setup has no effect here: port attach sets up every port that a device brings"),
  ),
  command(
    ["port cleanup", port, "txq", queueId, number("free_cnt", 2 ** 32 - 1)],
    "Free all the mbufs that a queue has sent and still holds",
    async (context, one, queue, most) => {
      const result = await cleanUp(context, one, queue);
      if (most > 0 && result.freed > most)
        context.output.warn("free_cnt has no effect here: all that were sent are freed");
      return result;
    },
    ({ port: id, queue, freed }) => `Cleanup port ${id} Tx queue ${queue} mbuf nums: ${freed}`,
  ),
];
