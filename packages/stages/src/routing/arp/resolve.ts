import { within } from "@burstline/config";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { checked, integer, refuse } from "../../options.ts";
import { checkAddresses, MAX_PORT, type PortAddress } from "../addresses.ts";
import { MAX_HOLD } from "./hold-queues.ts";
import { addressOfTable, type NeighbourTable } from "./neighbour-table.ts";
import { COUNTERS, DROPS, Resolver, type ResolverArgs } from "./resolver.ts";
import { packStatics, type StaticNeighbour } from "./static-neighbours.ts";

interface ResolveArpOptions {
  /** It sends on the ports that these are on. */
  readonly addresses: readonly PortAddress[];
  readonly neighbours: NeighbourTable;
  /** Neighbours that are never asked for, and that no ARP frame can change. */
  readonly statics?: readonly StaticNeighbour[];
  /** How many packets may wait for one next hop. The default is 16. */
  readonly hold?: number;
  /** By port, the node that leads there, where that is not simply its exit. */
  readonly to?: Readonly<Record<number, string>>;
  /** Gets the packets whose next hop has not answered, with the MAC addresses that they came with. */
  readonly failed?: string;
  /** Gets, in the same way, those that exceed the port's MTU and may not be fragmented. */
  readonly tooBig?: string;
}

export const resolveArpStage = defineStage({
  name: "resolve-arp",
  acceptsOffloads: true,
  startsAhead: true,
  args: objectArgs<ResolverArgs>(),
  input: "optional",
  outputs: "any",
  drops: DROPS,
  counters: COUNTERS,
  create(context) {
    const resolver = new Resolver(context);
    return (burst) => resolver.process(burst);
  },
});

/** Sends each IPv4 packet to its `NextHop`, whose MAC address it asks for if need be. */
export function resolveArp(options: ResolveArpOptions): StageNode {
  const names = ["addresses", "neighbours", "statics", "hold", "to", "failed", "tooBig"] as const;
  return checked("resolveArp", options, names, () => {
    const { addresses, neighbours, hold = 16, to = {}, failed, tooBig } = options;
    if (typeof to !== "object") refuse('to must give a node for each port that needs one, as in { 1: "tag" }');
    checkAddresses(addresses);
    integer("hold", hold, 1, MAX_HOLD);
    const statics = within("statics", () => packStatics(options.statics ?? []));
    const ports = [...new Set([...addresses.map(({ port }) => port), ...Object.keys(to).map(Number)])];
    for (const port of ports) integer("to: a port", port, 0, MAX_PORT);
    const exits = ports.map((port) => [`port${port}`, to[port] ?? `port${port}`]);
    const given = [...exits, ...Object.entries({ failed, tooBig })].filter(([, target]) => target !== undefined);
    const args: ResolverArgs = { addresses, table: addressOfTable(neighbours), statics, ports, hold };
    return { stage: resolveArpStage, args, to: Object.fromEntries(given) };
  });
}
