import { BurstlineError, uint } from "@burstline/config";
import { printable } from "@burstline/config/internal";
import type { Forwarding, ForwardStats } from "@burstline/runtime";
import { forwardConfig, showQueues, showStreams } from "../display/forward-config.ts";
import { showForwardStats } from "../display/forward-stats.ts";
import { printableData } from "../display/printable-data.ts";
import type { Output } from "../output.ts";
import { type Command, type Context, section, value } from "../shell/grammar.ts";
import { fileNames, restOfLine } from "../shell/tokens.ts";
import type { Testpmd } from "../testpmd.ts";

const command = section("control");
const file = restOfLine("file", (_, partial) => fileNames(partial));

export function startForwarding(testpmd: Testpmd, txFirst: number, output: Output): Promise<void> {
  const { forwarding } = testpmd;
  const starting = (): void => {
    const { topology, ports } = forwarding.selection;
    if (topology === "paired" && ports.length % 2 === 1 && !forwarding.engine.reflects) {
      output.warn("Warning! port-topology=paired and odd forward ports number, the last port will pair with itself.");
    }
    const config = forwardConfig(testpmd);
    const polled = config.streams.length / ports.length;
    if (!config.generates && ports.some(({ nextConfig }) => polled < nextConfig.rx.count)) {
      output.warn(`Warning: each port is read from only ${polled} of its receive queues, as --txq is below --rxq`);
    }
    const shown = printableData(config);
    output.print(`${showStreams(shown)}\n${showQueues(shown)}`);
  };
  return forwarding.start({ txFirst, starting });
}

export async function stopForwarding(forwarding: Forwarding, output: Output): Promise<ForwardStats | undefined> {
  if (!forwarding.running) throw new BurstlineError("EINVAL", "Packet forwarding not started");
  output.print("Telling cores to stop...\nWaiting for lcores to finish...");
  await forwarding.stop();
  const stats = forwarding.stats();
  if (stats) output.print(showForwardStats(printableData(stats)));
  output.print("\nDone.");
  return stats;
}

async function reload(forwarding: Forwarding, output: Output, args?: string): Promise<void> {
  output.print(`Reloaded ${printable(await forwarding.reload(args))}`);
}

async function load(context: Context, path: string, echo: boolean): Promise<void> {
  if (!(await context.load(path, echo))) throw new BurstlineError("EINVAL", `${path}: some of its commands failed`);
}

export const controlCommands: Command[] = [
  command(["start"], "Start forwarding", (context) => startForwarding(context, 0, context.output)),
  command(["start tx_first"], "Send one burst on each stream, then start forwarding", (context) =>
    startForwarding(context, 1, context.output),
  ),
  command(
    ["start tx_first", value("bursts", uint({ min: 1, max: 65536 }))],
    "Send some bursts on each stream, then start forwarding",
    (context, bursts) => startForwarding(context, bursts, context.output),
  ),
  command(["stop"], "Stop forwarding, and show its statistics", ({ forwarding, output }) =>
    stopForwarding(forwarding, output),
  ),
  command(["reload"], "Compile your stage or pipeline again, and swap it in with no packet lost", (context) =>
    reload(context.forwarding, context.output),
  ),
  command(["reload", restOfLine("args")], "Reload with these arguments in place of the old", (context, args) =>
    reload(context.forwarding, context.output, args),
  ),
  command(["load", file], "Run the commands in a file", (context, path) => load(context, path, false)),
  command(["load_echo", file], "Run the commands in a file, and show each first", (context, path) =>
    load(context, path, true),
  ),
  command(["quit"], "Stop everything, and exit", ({ quit }) => quit()),
];
