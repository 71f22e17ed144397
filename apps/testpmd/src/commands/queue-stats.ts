import type { Direction, Port } from "@burstline/ethdev";
import { statCounter } from "../options/queue-values.ts";
import type { Output } from "../output.ts";
import { type Command, section, value } from "../shell/grammar.ts";
import { choice, onOff, port, queueId } from "../shell/tokens.ts";
import type { Testpmd } from "../testpmd.ts";
import { requireQueue } from "./guards.ts";

const command = section("config");

/** What `show port xstats` lists. */
export function shownXstats({ preferences }: Testpmd, one: Port): Record<string, number> {
  return Object.fromEntries(
    Object.entries(one.xstats()).filter(([, count]) => count !== 0 || !preferences.hidesZeroXstats),
  );
}

/** Command lines often name more ports and queues than there are, and DPDK lets that pass. */
export function mapStatsAsOptionsSay({ runtime, options }: Testpmd, output: Output): void {
  for (const direction of ["rx", "tx"] as const) {
    const option = `${direction}-queue-stats-mapping` as const;
    for (const { port: id, queue, counter } of options[option].flat()) {
      const one = runtime.ports.find((each) => each.id === id);
      if (one && queue < one.nextConfig[direction].count) one.mapQueueStats(direction, queue, counter);
      else
        output.warn(
          `--${option}: (${id},${queue},${counter}) has no effect: there is no such ${one ? "queue" : "port"}`,
        );
    }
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
  command(["set xstats-hide-zero", onOff], "Leave out the extended statistics that are zero", ({ preferences }, on) => {
    preferences.hidesZeroXstats = on;
  }),
];
