import { within } from "@burstline/config";
import type { Direction, Port } from "@burstline/ethdev";
import type { Runtime } from "@burstline/runtime";
import { statCounter } from "../options/queue-values.ts";
import { type Command, section, value } from "../shell/grammar.ts";
import { choice, onOff, port, queueId } from "../shell/tokens.ts";
import type { Testpmd } from "../testpmd.ts";
import { requireQueue } from "./port-config.ts";

const command = section("config");

const hidingZeros = new WeakSet<Runtime>();

/** What `show port xstats` lists. */
export function shownXstats({ runtime }: Testpmd, one: Port): Record<string, number> {
  return Object.fromEntries(
    Object.entries(one.xstats()).filter(([, count]) => count !== 0 || !hidingZeros.has(runtime)),
  );
}

export function mapStatsAsOptionsSay({ runtime, options }: Testpmd): void {
  for (const direction of ["rx", "tx"] as const) {
    const option = `${direction}-queue-stats-mapping` as const;
    for (const { port: id, queue, counter } of options[option].flat())
      within(`--${option}`, () => runtime.port(id).mapQueueStats(direction, queue, counter));
  }
}

export const queueStatsCommands: Command[] = [
  command(
    ["set stat_qmap", choice<Direction>({ rx: "rx", tx: "tx" }), port, queueId, value("map_value", statCounter)],
    "Count a queue in the extended statistics of this number, from 0 to 15",
    (_, direction, one, id, counter) => {
      requireQueue(one, direction, id);
      one.mapQueueStats(direction, id, counter);
    },
  ),
  command(["set xstats-hide-zero", onOff], "Leave out the extended statistics that are zero", ({ runtime }, on) => {
    if (on) hidingZeros.add(runtime);
    else hidingZeros.delete(runtime);
  }),
];
