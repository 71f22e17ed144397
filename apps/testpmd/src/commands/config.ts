import { BurstlineError, parseLogRule, text, uint } from "@burstline/config";
import { printable } from "@burstline/config/internal";
import { setLogLevel } from "@burstline/core";
import type { Selection } from "@burstline/runtime";
import { ENGINE_NAMES } from "@burstline/runtime";
import { burstSize, idList, idMask, segmentLengths } from "../options/app-options.ts";
import { txTimes } from "../options/queue-values.ts";
import { splitEngine } from "../options/runtime-options.ts";
import { type Command, type Context, section, value } from "../shell/grammar.ts";
import { choice, fileNames, macAddress, onOff, port, restOfLine } from "../shell/tokens.ts";
import { requireIdle, withoutMembers } from "./guards.ts";

const command = section("config");
const display = section("display");

const engine = restOfLine("engine|file[,args] [retry]", (_, partial) =>
  /^[./]/.test(partial) ? fileNames(partial) : ENGINE_NAMES,
);
const count = value("count", uint({ min: 1, max: 1024 }));

function selection(context: Context): Selection {
  requireIdle(context);
  return context.forwarding.selection;
}

function select(kind: "ports" | "cores") {
  return (context: Context, ids: number[]): void => {
    const chosen = selection(context);
    const before = (kind === "ports" ? chosen.ports : chosen.lcores).length;
    if (kind === "ports") chosen.setPorts(ids);
    else chosen.setLcores(ids);
    if (before === ids.length) return;
    context.output.print(
      `previous number of forwarding ${kind} ${before} - changed to number of configured ${kind} ${ids.length}`,
    );
  };
}

export const configCommands: Command[] = [
  command(
    ["set fwd", engine],
    "Choose the engine, or a stage or pipeline of your own, for the next start",
    async ({ forwarding, output }, words) => {
      const named = words.replace(/\s+retry$/i, "");
      await forwarding.choose(...splitEngine(named), { retry: named !== words }).catch((error) => {
        const unknown = error instanceof BurstlineError && error.message.startsWith("Invalid");
        throw unknown ? new BurstlineError("EINVAL", `Bad arguments\n  ${error.message}`) : error;
      });
      output.print(
        `Set ${printable(forwarding.engine.name)} packet forwarding mode${forwarding.retries ? " with retry" : ""}`,
      );
    },
  ),
  command(
    ["set verbose", value("level", uint({ max: 65535 }))],
    "Print packets: 1 received, 2 sent, 3 both",
    async (context, verbose) => {
      context.output.print(`Change verbose level from ${context.forwarding.settings.verbose} to ${verbose}`);
      await context.forwarding.set({ verbose });
    },
  ),
  command(
    ["set log", value("global|type", text()), value("level", text())],
    "Set the level of all logs, or of types by a regular expression",
    (_, type, level) => setLogLevel(parseLogRule(type.toLowerCase() === "global" ? level : `${type},${level}`)),
  ),
  command(["set burst", value("packets", burstSize)], "Set the size of a burst", async (context, burst) => {
    await context.forwarding.set({ burst });
    context.output.print(`Number of packets per burst set to ${burst}`);
  }),
  command(
    ["set burst tx delay", value("microseconds", uint({ max: 1000 })), "retry", value("times", uint({ max: 100 }))],
    "Set how a full queue is tried again in retry mode",
    (context, microseconds, times) => context.forwarding.set({ retry: { microseconds, times } }),
  ),
  command(
    ["set txpkts", value("x[,y]*", segmentLengths)],
    "Set the segments of generated frames",
    (context, segments) => context.forwarding.set({ txSegments: segments }),
  ),
  command(
    ["set txsplit", choice<"on" | "off" | "rand">({ on: "on", off: "off", rand: "rand" })],
    "Have csum copy packets into the segments of txpkts. With rand, it and txonly use a random number of them",
    ({ forwarding }, txSplit) => forwarding.set({ txSplit }),
  ),
  command(
    ["set txtimes", value("inter_burst,intra_burst", txTimes)],
    "Set txonly's gaps in nanoseconds: between bursts, and between the packets of one",
    ({ forwarding }, times) => forwarding.set({ txTimes: times }),
  ),
  display(
    ["show config txpkts"],
    "The segments of generated frames",
    // As JSON it is the list alone, which scripts read.
    ({ forwarding: { settings } }) => Object.assign([...settings.txSegments], { split: settings.txSplit }),
    (sizes) => `Number of segments: ${sizes.length}\nSegment sizes: ${sizes}\nSplit packet: ${sizes.split}`,
  ),
  display(
    ["show config txtimes"],
    "txonly's gaps",
    ({ forwarding }) => forwarding.settings.txTimes ?? [0, 0],
    ([between, within]) => `Interburst gap: ${between}\nIntraburst gap: ${within}`,
  ),
  command(["set flush_rx", onOff], "Whether a start first empties the receive queues", (context, flushRx) =>
    context.forwarding.set({ flushRx }),
  ),
  command(
    ["set record-core-cycles", onOff],
    "Show the CPU cycles for each packet with the forwarding statistics",
    (context, recordCycles) => context.forwarding.set({ recordCycles }),
  ),
  command(
    ["set record-burst-stats", onOff],
    "Count bursts by their size, for the forwarding statistics",
    (context, recordBursts) => context.forwarding.set({ recordBursts }),
  ),
  command(["set nbcore", count], "Set how many lcores forward", (context, number) => {
    selection(context).setLcoreCount(number);
    context.output.print(`Number of forwarding cores set to ${number}`);
  }),
  command(["set nbport", count], "Set how many ports forward", (context, number) => {
    selection(context).setPortCount(number);
    context.output.print(`Number of forwarding ports set to ${number}`);
  }),
  command(["set corelist", value("x[,y]*", idList)], "Choose the lcores that forward", select("cores")),
  command(["set coremask", value("mask", idMask)], "Choose the lcores that forward", select("cores")),
  command(["set portlist", value("x[,y]*", idList)], "Choose the ports that forward, in order", select("ports")),
  command(["set portmask", value("mask", idMask)], "Choose the ports that forward", select("ports")),
  command(["set default"], "Forward on all ports, with one lcore, to the default next hops", (context) => {
    const chosen = selection(context);
    const { ports, lcores } = context.runtime;
    chosen.setPorts(withoutMembers(ports).map(({ id }) => id));
    chosen.setLcores(lcores.workers);
    chosen.setLcoreCount(1);
    return context.forwarding.set({ peers: {} });
  }),
  command(["set link_check", onOff], "Whether starting ports lists the links that are down", ({ preferences }, on) => {
    preferences.checksLinks = on;
  }),
  command(["set eth-peer", port, macAddress], "Set the next hop behind a port", ({ forwarding }, { id }, mac) =>
    forwarding.set({ peers: { ...forwarding.settings.peers, [id]: mac } }),
  ),
];
