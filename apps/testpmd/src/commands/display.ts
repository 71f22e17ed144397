import { BurstlineError, matchesDevice, parseDeviceFilter, quote } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import { each, lines } from "../display/format.ts";
import { forwardConfig, showQueues, showStreams } from "../display/forward-config.ts";
import { showForwardStats } from "../display/forward-stats.ts";
import {
  type PortInfo,
  portInfo,
  showDevice,
  showPortInfo,
  showQueue,
  showSummary,
  withoutAddresses,
} from "../display/port-info.ts";
import { showStats, showXstats } from "../display/port-stats.ts";
import { readStats } from "../display/rates.ts";
import { type Command, type Context, section, type Token } from "../shell/grammar.ts";
import { port, ports, queueId, queueKind, restOfLine } from "../shell/tokens.ts";
import { shownXstats } from "./queue-stats.ts";

const command = section("display");

const deviceName = restOfLine("device", (testpmd) => testpmd.runtime.ports.map(({ name }) => name));

/** A name, or a filter such as `class=eth,mac=...`. */
export const devices: Token<Port[]> = {
  ...deviceName,
  read(text) {
    const filter = parseDeviceFilter(text);
    return (testpmd) => {
      const found = testpmd.runtime.ports.filter(({ devargs, driverName, settings }) =>
        matchesDevice(filter, { ...devargs, driver: driverName, mac: settings.macAddress }),
      );
      if (found.length === 0) throw new BurstlineError("ENODEV", `No device matches ${quote(text)}`);
      return found;
    };
  },
};

const describe = (testpmd: Context, chosen: Port[]): PortInfo[] => chosen.map((one) => portInfo(one, testpmd));

function clearStats(_: Context, chosen: Port[]): number[] {
  for (const one of chosen) one.resetStats();
  return chosen.map(({ id }) => id);
}

const macList = (kind: string) => (macs: readonly string[]) =>
  lines(
    `Number of ${kind} address added: ${macs.length}`,
    macs.map((mac) => `  ${mac}`),
  );

export const displayCommands: Command[] = [
  command(["show port info", ports], "A port's state and abilities", describe, each(showPortInfo)),
  command(
    ["show port summary", ports],
    "One line for each port",
    (testpmd, chosen) => ({ available: testpmd.runtime.ports.length, ports: describe(testpmd, chosen) }),
    showSummary,
  ),
  command(
    ["show port stats", ports],
    "A port's counters, and its rates since they were last shown",
    ({ options }, chosen) => chosen.map((one) => readStats(one, options["display-xstats"])),
    each(showStats),
  ),
  command(
    ["show port xstats", ports],
    "Every counter of a port",
    (context, chosen) => chosen.map((one) => ({ port: one.id, xstats: shownXstats(context, one) })),
    each(showXstats),
  ),
  command(
    ["show port", port, "macs"],
    "A port's unicast addresses",
    (_, { settings }) => [settings.macAddress, ...settings.extraMacAddresses],
    macList("MAC"),
  ),
  command(
    ["show port", port, "mcast_macs"],
    "A port's multicast addresses",
    (_, one) => one.settings.multicastAddresses,
    macList("Multicast MAC"),
  ),
  command(
    ["show", queueKind, "info", port, queueId],
    "A queue's state",
    ({ runtime: { pool } }, direction, one, id) => ({
      ...withoutAddresses(one.queueInfo(direction, id)),
      direction,
      poolName: pool.name,
    }),
    showQueue,
  ),
  command(
    ["show device info all"],
    "Every device",
    (testpmd) => describe(testpmd, testpmd.runtime.ports),
    each(showDevice),
  ),
  command(["show device info", devices], "A device, by its name or by a filter", describe, each(showDevice)),
  command(
    ["show fwd stats all"],
    "What has been forwarded since the last start",
    ({ forwarding }) =>
      forwarding.stats() ?? { engine: forwarding.engine.name, builtIn: true, streams: [], stages: [], ports: [] },
    showForwardStats,
  ),
  command(["show config fwd"], "The streams, and the lcore of each", forwardConfig, showStreams),
  command(["show config rxtx"], "The queues' configuration", forwardConfig, showQueues),
  command(
    ["show config cores"],
    "The lcores that may forward",
    ({ forwarding }) => forwarding.selection.listedLcores,
    (ids) => `List of forwarding lcores:${ids.map((id) => ` ${String(id).padStart(2)}`).join("")}`,
  ),
  command(
    ["clear port stats", ports],
    "Reset a port's counters",
    clearStats,
    each((id) => `\n  NIC statistics for port ${id} cleared`),
  ),
  command(["clear port xstats", ports], "Reset a port's counters", clearStats),
  command(["clear fwd stats all"], "Reset the forwarding statistics", ({ forwarding }) => forwarding.clearStats()),
];
