// From a pipeline's nodes to a graph for each lcore: one copy for each stream, and a queue or a link for each exit.

import { BurstlineError } from "@burstline/config";
import { groupBy } from "@burstline/config/internal";
import type { Port } from "@burstline/ethdev";
import { edgesOf, type GraphNode, type StageNode, type TransmitNode } from "../graph/graph.ts";
import { LcoreLink, type LinkOptions } from "../graph/link.ts";
import { Build } from "./build.ts";
import { entryOf, generatorsOf, isExit, type Nodes } from "./nodes.ts";

/** One receive queue, forwarded by one lcore, which also has the partner's transmit queue of the same number. */
export interface Stream {
  readonly lcore: number;
  readonly rxPort: Port;
  readonly txPort: Port;
  readonly queue: number;
}

/** Stages in a row, by name. Each is told where it leads. */
export type Taps = Readonly<Record<string, (to: string) => StageNode>>;

export interface Layout {
  readonly streams: readonly Stream[];
  nodes(stream: Stream): Nodes;
  /** Stages between a port and the pipeline. */
  afterReceive?(port: Port): Taps;
  beforeTransmit?(port: Port): Taps;
  transmitOptions?(port: Port): Pick<TransmitNode, "peer" | "retry">;
}

/** What a node of an lcore's graph is there for. */
export interface Role {
  readonly lcore: number;
  /** A "relay" is a link to the lcore that has a port's transmit queue, and a "hand-off" one that a node asked for. */
  readonly kind: "receive" | "transmit" | "tap" | "stage" | "relay" | "hand-off" | "link-end";
  /** Whose it is. The stream that has a transmit queue gets all that is sent by it. */
  readonly stream: Stream;
  /** Its name in the pipeline or among the taps, or that of the node which hands off. */
  readonly node: string;
  /** The name of its stage, or the id and the queue of its port. */
  readonly stage?: string;
  readonly port?: number;
  readonly queue?: number;
  /** The node after each output. A link leads to its far end. */
  readonly to: Readonly<Record<string, string>>;
}

function describe(name: string, node: GraphNode): Pick<Role, "stage" | "port" | "queue" | "to"> {
  if ("stage" in node) return { stage: node.stage.name, to: edgesOf(node) };
  const end = "receive" in node ? node.receive : node.transmit;
  const isLink = end instanceof LcoreLink;
  const to = "receive" in node ? node.to : isLink ? name.replace(/link$/, "end") : undefined;
  return { ...(!isLink && { port: end.id, queue: node.queue }), to: to === undefined ? {} : { out: to } };
}

/** What has to stay the same from one placement to the next, since lcores do not all change at one instant. */
export interface Allocations {
  /** Lcores that have no stream. */
  readonly spareLcores: readonly number[];
  /** For each port, the lcores that have been given a transmit queue beyond those of the streams, in order. */
  readonly extraQueues: Map<Port, number[]>;
  link(name: string, options: LinkOptions): LcoreLink;
}

/** Where a copy of some nodes runs. `path` names the hand-offs that lead there. */
interface Site {
  readonly stream: Stream;
  readonly nodes: Nodes;
  readonly lcore: number;
  readonly path: string;
}

/** The streams that have the transmit queues of one port. */
interface Senders {
  readonly first: Stream;
  readonly byQueue: Map<number, Stream[]>;
  readonly byLcore: Map<number, Stream[]>;
  readonly firstFreeQueue: number;
}

const sendersOf = (streams: readonly Stream[]): Senders => ({
  first: streams[0],
  byQueue: groupBy(streams, ({ queue }) => queue),
  byLcore: groupBy(streams, ({ lcore }) => lcore),
  firstFreeQueue: Math.max(-1, ...streams.map(({ queue }) => queue)) + 1,
});

const nameOf = ({ rxPort, queue }: Stream): string => `p${rxPort.id}q${queue}`;

export class Placement {
  readonly graphs = new Map<number, Record<string, GraphNode>>();
  readonly roles = new Map<string, Role>();
  readonly links = new Set<LcoreLink>();
  /** Where the nodes come from, unless a program has made them by itself. */
  build: Build | undefined;
  private readonly layout: Layout;
  private readonly allocations: Allocations;
  /** The paths of the sites that have a spare lcore. All streams share those. */
  private readonly workers: string[] = [];
  /** By the id of the port that they send to. */
  private readonly senders: Map<number, Senders>;
  private readonly linkOptions: LinkOptions;

  constructor(layout: Layout, allocations: Allocations) {
    this.layout = layout;
    this.allocations = allocations;
    const byPort = groupBy(layout.streams, ({ txPort }) => txPort.id);
    this.senders = new Map([...byPort].map(([id, streams]) => [id, sendersOf(streams)]));
    this.linkOptions = {
      lossless: layout.streams.some(({ rxPort }) => rxPort.capabilities.lossless),
      pendingOffloads: layout.streams.some(({ rxPort }) => rxPort.receivesPending),
    };
    for (const stream of layout.streams) this.placeStream(stream);
    for (const senders of this.senders.values()) this.serveHeldPackets(senders);
    const { length: spare } = allocations.spareLcores;
    if (this.workers.length > spare) {
      const counts = `${this.workers.length} more than its streams have, and ${spare} ${spare === 1 ? "is" : "are"} free`;
      throw new BurstlineError("EINVAL", `too few lcores: the pipeline hands packets to ${counts}`);
    }
  }

  /** Makes the node if there is none of its name yet. */
  private add(name: string, role: Omit<Role, "to">, make: () => GraphNode): string {
    if (this.roles.has(name)) return name;
    const node = make();
    this.roles.set(name, { ...role, ...describe(name, node) });
    this.graphs.set(role.lcore, Object.assign(this.graphs.get(role.lcore) ?? {}, { [name]: node }));
    return name;
  }

  private placeStream(stream: Stream): void {
    const { lcore, rxPort, queue } = stream;
    const site = { stream, nodes: this.layout.nodes(stream), lcore, path: "" };
    this.build ??= Build.behind(site.nodes);
    const entry = entryOf(site.nodes);
    const name = `${nameOf(stream)}.rx`;
    if (entry !== undefined) {
      this.add(name, { lcore, stream, kind: "receive", node: "rx" }, () => {
        const to = this.chain(name, site, this.layout.afterReceive?.(rxPort), this.reach(entry, site));
        return { receive: rxPort, queue, to };
      });
    }
    for (const generator of generatorsOf(site.nodes)) this.reach(generator, site);
  }

  private chain(prefix: string, { lcore, stream }: Pick<Site, "lcore" | "stream">, taps: Taps = {}, end = ""): string {
    return Object.entries(taps).reduceRight(
      (to, [node, make]) => this.add(`${prefix}.${node}`, { lcore, stream, kind: "tap", node }, () => make(to)),
      end,
    );
  }

  /** The name of what an edge leads to from a site. */
  private reach(target: string, site: Site): string {
    if (isExit(target)) return this.exit(this.portAt(target, site.stream), site);
    const { stream, lcore, path, nodes } = site;
    return this.add(`${nameOf(stream)}${path}/${target}`, { lcore, stream, kind: "stage", node: target }, () => {
      const node = nodes[target];
      const edges = Object.entries(edgesOf(node)).map(([output, next]) => [
        output,
        node.handsOff ? this.handOff(target, output, next, site) : this.reach(next, site),
      ]);
      return { ...node, to: Object.fromEntries(edges) };
    });
  }

  private handOff(node: string, output: string, next: string, site: Site): string {
    const { stream, nodes } = site;
    const path = `${site.path}/${node}/${output}`;
    if (!this.workers.includes(path)) this.workers.push(path);
    const lcore = this.allocations.spareLcores[this.workers.indexOf(path)];
    const name = `${nameOf(stream)}${path}`;
    const link = this.link(name, nodes[node].handsOff?.capacity);
    this.add(`${name}.end`, { lcore, stream, kind: "link-end", node }, () => {
      const to = this.reach(next, { stream, nodes, lcore, path });
      return { receive: link, origin: entryOf(nodes) ? stream.rxPort : undefined, queue: stream.queue, to };
    });
    return this.add(`${name}.link`, { lcore: site.lcore, stream, kind: "hand-off", node }, () => {
      const port = this.firstPortAfter(next, site);
      return { transmit: link, destination: port, peer: port && this.layout.transmitOptions?.(port).peer };
    });
  }

  private firstPortAfter(target: string | undefined, site: Site): Port | undefined {
    if (target === undefined) return undefined;
    if (isExit(target)) return this.portAt(target, site.stream);
    return this.firstPortAfter(Object.values(edgesOf(site.nodes[target]))[0], site);
  }

  private portAt(exit: string, stream: Stream): Port {
    if (exit === "out" || exit === "back") return exit === "out" ? stream.txPort : stream.rxPort;
    const port = this.senders.get(Number(exit.slice("port".length)))?.first.txPort;
    if (port) return port;
    const ids = [...this.senders.keys()].sort((one, other) => one - other);
    throw new BurstlineError(
      "ENODEV",
      `the pipeline sends to ${exit}, and only these ports forward: ${ids.join(", ")}`,
    );
  }

  /** No two lcores may write to one queue. One that has none of the port's gets a free one, or a link to an owner. */
  private exit(port: Port, { stream, lcore }: Site): string {
    const { first, byQueue, byLcore, firstFreeQueue: firstExtra } = this.senders.get(port.id) ?? sendersOf([]);
    const owner = byQueue.get(stream.queue)?.[0] ?? first;
    const here = owner?.lcore === lcore ? owner : byLcore.get(lcore)?.[0];
    if (here) return this.transmitter(`${nameOf(here)}.tx`, here, port, here.queue);

    const extras = this.extraQueuesOf(port);
    const isFree = !owner || firstExtra + extras.length < (port.setup?.tx.length ?? 0);
    if (isFree && !extras.includes(lcore)) extras.push(lcore);
    const name = `lcore${lcore}.p${port.id}`;
    if (!extras.includes(lcore)) return this.relay(`${name}q${owner.queue}`, lcore, owner);
    return this.transmitter(`${name}.tx`, { ...(owner ?? stream), lcore }, port, firstExtra + extras.indexOf(lcore));
  }

  /** What a shaper holds leaves by the queue that it was given to, even if no node sends to that one any more. */
  private serveHeldPackets({ first, byQueue, firstFreeQueue }: Senders): void {
    const { txPort: port } = first;
    const { holdingQueues } = port.tm;
    if (holdingQueues.length === 0) return;
    const roles = [...this.roles.values()].filter((role) => role.kind === "transmit" && role.port === port.id);
    for (const queue of holdingQueues) {
      if (roles.some((role) => role.queue === queue)) continue;
      let stream = byQueue.get(queue)?.[0];
      if (!stream) {
        // The lcore that has it keeps it, since lcores do not all change at one instant.
        const extras = this.extraQueuesOf(port);
        while (firstFreeQueue + extras.length <= queue) extras.push(first.lcore);
        stream = { ...first, lcore: extras[queue - firstFreeQueue] ?? first.lcore };
      }
      const { lcore } = stream;
      const make = (): TransmitNode => ({ transmit: port, queue });
      this.add(`lcore${lcore}.p${port.id}q${queue}.held`, { lcore, stream, kind: "transmit", node: "tx" }, make);
    }
  }

  private extraQueuesOf(port: Port): number[] {
    const extras = this.allocations.extraQueues.get(port) ?? [];
    this.allocations.extraQueues.set(port, extras);
    return extras;
  }

  private transmitter(name: string, stream: Stream, port: Port, queue: number): string {
    const { lcore } = stream;
    const make = (): TransmitNode => ({ transmit: port, queue, ...this.layout.transmitOptions?.(port) });
    this.add(name, { lcore, stream, kind: "transmit", node: "tx" }, make);
    return this.chain(name, { lcore, stream }, this.layout.beforeTransmit?.(port), name);
  }

  private relay(name: string, from: number, stream: Stream): string {
    const { txPort: port, queue, lcore } = stream;
    const link = this.link(name);
    const to = this.transmitter(`${nameOf(stream)}.tx`, stream, port, queue);
    this.add(`${name}.end`, { lcore, stream, kind: "link-end", node: "tx" }, () => ({ receive: link, to }));
    const make = (): TransmitNode => ({
      ...this.layout.transmitOptions?.(port),
      transmit: link,
      destination: port,
      queue,
    });
    return this.add(`${name}.link`, { lcore: from, stream, kind: "relay", node: "tx" }, make);
  }

  private link(name: string, capacity?: number): LcoreLink {
    const link = this.allocations.link(name, { capacity, ...this.linkOptions });
    this.links.add(link);
    return link;
  }
}
