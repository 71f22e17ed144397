import { BurstlineError, list, quote, suggest, uint } from "@burstline/config";
import { type BitRateMeter, snapshotAsText, snapshotsOf } from "@burstline/control";
import type { Port } from "@burstline/ethdev";
import { each } from "../display/format.ts";
import { showBitRates, showNumberedXstats, showXstatNames } from "../display/statistics.ts";
import { type Command, type Context, section, type Token, value } from "../shell/grammar.ts";
import { port, ports } from "../shell/tokens.ts";

const command = section("observe");

const xstatIds = value("id,...", list({ of: uint({ max: 2 ** 32 - 1 }) }));
const xstatNames: Token<string[]> = {
  label: "name,...",
  read: (word) => () => word.split(","),
  complete: (testpmd) => [...new Set(testpmd.runtime.ports.flatMap((one) => one.xstatNames()))],
};

function idOf(one: Port, name: string): number {
  const id = one.xstatId(name.toLowerCase());
  if (id !== undefined) return id;
  const advice = suggest(name, one.xstatNames()) || `; show port xstat_names ${one.id} lists them`;
  throw new BurstlineError("ENOENT", `Port ${one.id} has no statistic ${quote(name)}${advice}`);
}

function byId(one: Port, ids: readonly number[]): { id: number; name: string; value: number }[] {
  const [values, names] = [one.xstatsById(ids), one.xstatNames()];
  return ids.map((id, index) => ({ id, name: names[id], value: values[index] }));
}

function meterOf({ runtime: { bitRates } }: Context): BitRateMeter {
  if (!bitRates) throw new BurstlineError("EINVAL", "Bit rates are kept only with --bitrate-stats=LCORE");
  return bitRates;
}

export const statisticsCommands: Command[] = [
  command(
    ["monitor"],
    "A live view of rates, drops, load and pools, until q. With no terminal, one frame of it",
    async ({ runtime }) => (await snapshotsOf(runtime).next()).value,
    snapshotAsText,
  ),
  command(
    ["show port xstat_names", ports],
    "The id of each of a port's extended statistics",
    (_, chosen) => chosen.map((one) => ({ port: one.id, names: one.xstatNames() })),
    each(showXstatNames),
  ),
  command(
    ["show port xstats", port, "id", xstatIds],
    "Some extended statistics, by id",
    (_, one, ids) => byId(one, ids),
    showNumberedXstats,
  ),
  command(
    ["show port xstats", port, "name", xstatNames],
    "Some extended statistics, by name",
    (_, one, names) =>
      byId(
        one,
        names.map((name) => idOf(one, name)),
      ),
    showNumberedXstats,
  ),
  command(
    ["show port bitrate", ports],
    "A port's bits a second: in the last second, as a moving average, and at the peak",
    (context, chosen) => chosen.map((one) => ({ port: one.id, ...meterOf(context).read(one) })),
    each(showBitRates),
  ),
  command(["clear port bitrate", ports], "Reset a port's moving averages and peaks", (context, chosen) => {
    for (const one of chosen) meterOf(context).clear(one);
  }),
];
