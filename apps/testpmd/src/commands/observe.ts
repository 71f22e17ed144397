import { BurstlineError, quote, uint } from "@burstline/config";
import { graphAsMermaid, graphAsText, graphOf } from "@burstline/control";
import type { Latency, LatencyMeter } from "@burstline/graph";
import type { CaptureStatus } from "@burstline/runtime";
import { each, lines } from "../display/format.ts";
import { showTrace } from "../display/trace.ts";
import { type Command, type Context, section, value } from "../shell/grammar.ts";
import { fileNames, port, ports, restOfLine } from "../shell/tokens.ts";

const command = section("observe");

function graph({ runtime }: Context): ReturnType<typeof graphOf> {
  const nodes = graphOf(runtime.plane);
  if (nodes.length === 0) throw new BurstlineError("EINVAL", "There is no graph until forwarding has been started");
  return nodes;
}

function meterOf({ runtime: { latency } }: Context): LatencyMeter {
  if (!latency) throw new BurstlineError("EINVAL", "Latency is measured only with --latencystats=LCORE");
  return latency;
}

function showLatency({ samples, min, mean, max, jitter, p50, p90, p99, p999 }: Latency): string {
  const figures = { min, avg: mean, max, p50, p90, p99, p999 };
  return lines(
    `latency_samples: ${samples}`,
    Object.entries(figures).map(([name, time]) => `${name}_latency_ns: ${time}`),
    `jitter_ns: ${jitter}`,
  );
}

export function showCapture({ port: id, file, filter, written, missed, bytes, error }: CaptureStatus): string {
  const what = `Port ${id}${filter === undefined ? "" : ` (${quote(filter)})`} to ${quote(file)}`;
  return `${what}: ${written} packets written, ${missed} missed, ${bytes} bytes${error ? `; ${error}` : ""}`;
}

const FILE_AND_FILTER = /^(?:"([^"]*)"|'([^']*)'|(\S+))\s*(?:(["'])(.*)\4|(.*))$/;

const fileAndFilter = {
  ...restOfLine("file [filter]", (_, partial) => fileNames(partial)),
  read: (text: string) => () => {
    const [, double, single, bare, , quoted, rest] = FILE_AND_FILTER.exec(text) ?? [];
    return { path: double ?? single ?? bare, filter: quoted || rest || undefined };
  },
};

export const observeCommands: Command[] = [
  command(["show graph"], "The running pipeline, or the last one, with its counters", graph, graphAsText),
  command(["show graph mermaid"], "The running graph, as a Mermaid flowchart", graph, graphAsMermaid),
  command(
    ["trace add", value("packets", uint({ min: 1, max: 10_000 }))],
    "Follow the next packets through each stage",
    ({ forwarding }, count) => forwarding.trace(count),
  ),
  command(
    ["show trace"],
    "The traced packets: their headers, path and fate",
    ({ forwarding }) => forwarding.tracer.read(),
    showTrace,
  ),
  command(["clear trace"], "Forget the traced packets, and follow no more", ({ forwarding }) =>
    forwarding.clearTrace(),
  ),
  command(
    ["capture stop", ports],
    "End a capture, and finish its file",
    async ({ forwarding }, chosen) => {
      const ended = await forwarding.endCaptures(chosen);
      if (ended.length === 0) throw new BurstlineError("ENOENT", "There is no such capture");
      return ended;
    },
    each(showCapture),
  ),
  command(
    ["capture", port, fileAndFilter],
    "Copy what a port receives and sends to a pcapng file, with one of tcpdump's filters if you like",
    async ({ forwarding, output }, one, { path, filter }) => {
      await forwarding.capture(one, path, filter);
      output.print(`Capturing port ${one.id} to ${quote(path)}${forwarding.uses(one) ? "" : ", once it forwards"}`);
    },
  ),
  command(
    ["show capture"],
    "The captures, and how many packets each has missed",
    ({ forwarding }) => forwarding.captures,
    (all) => each(showCapture)(all) || "No port is being captured",
  ),
  command(
    ["show latency"],
    "The time from receiving to transmitting",
    (context) => meterOf(context).read(),
    showLatency,
  ),
  command(["clear latency"], "Reset the latency statistics", (context) => meterOf(context).clear()),
];
