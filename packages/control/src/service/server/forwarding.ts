import { readFileSync } from "node:fs";
import { type GraphEntry, graphOf } from "../../graph/graph.ts";
import type { Written } from "../protocol.ts";
import { type Handlers, lacks } from "./call.ts";

function describe({ to, counters: { in: received, out, drops, counters }, ...place }: GraphEntry): Written<"Node"> {
  return { ...place, next: to, received, sent: out, dropped: drops, counters };
}

export const forwardingCalls = {
  GetInfo: (_, { target }) => ({
    pid: process.pid,
    args: process.argv.slice(2),
    workingFolder: process.cwd(),
    forwarding: target.plane?.running,
    version: JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8")).version,
  }),
  Start: (_, { target, inTurn }) => inTurn(() => target.startForwarding?.() ?? lacks("start forwarding on request")),
  Stop: (_, { target, inTurn }) => inTurn(() => target.stopForwarding?.() ?? lacks("stop forwarding on request")),
  GetGraph: (_, { target }) => ({ nodes: graphOf(target.plane ?? lacks("show its graph")).map(describe) }),
} satisfies Partial<Handlers>;
