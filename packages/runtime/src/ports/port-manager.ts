import { BurstlineError, type Devargs, within } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import type { Direction, Port, Ports, QueuesConfig, RssType } from "@burstline/ethdev";
import { mtuForFrame } from "@burstline/ethdev";
import { RSS_GROUPS } from "@burstline/ethdev/internal";
import { type Events, report } from "../events/events.ts";

export type QueueChanges = Partial<Record<Direction, Partial<Omit<QueuesConfig, "overrides">>>>;

/** What a port gets when it is attached. From then on the port alone has its settings. */
export interface PortDefaults extends Readonly<QueueChanges> {
  readonly mtu?: number;
  /** The longest frame to receive, with its CRC. It sets each MTU, and outranks `mtu`. */
  readonly maxRxFrame?: number;
  /** The default is true, as in testpmd: a port that forwards must see frames for other hosts. */
  readonly promiscuous?: boolean;
  /** The default is IP addresses. Those that a port lacks are left out. */
  readonly rssTypes?: readonly RssType[];
  /** Receive only what a flow rule gives a queue. */
  readonly isolated?: boolean;
  /** More receive offloads, for the ports that have them. A port that lacks one of `rx.offloads` does not start. */
  readonly optionalRxOffloads?: number;
  /** On the ports that can, each frame goes to the smallest buffers among the runtime's pools that hold it. */
  readonly multiRxPool?: boolean;
  /** The speeds to offer, in Mbit/s, on the ports that can. */
  readonly linkSpeeds?: readonly number[];
}

/** Gives each new port the runtime's defaults, and reports its failures. */
export class PortManager {
  private readonly registry: Ports;
  private readonly pools: () => readonly Mempool[];
  private readonly events: Events;
  private readonly adopted = new WeakSet<Port>();
  /** What came while a port was in a bond, which gives it back with the configuration that it had. */
  private readonly missed = new WeakMap<Port, QueueChanges[]>();
  private defaults: PortDefaults;

  constructor(registry: Ports, pools: () => readonly Mempool[], defaults: PortDefaults, events: Events) {
    this.registry = registry;
    this.pools = pools;
    this.defaults = defaults;
    this.events = events;
  }

  get all(): Port[] {
    return this.registry.visible;
  }

  get(id: number): Port {
    const port = typeof id === "number" ? this.registry.get(id) : undefined;
    if (port?.visible) return port;
    const valid = this.all.map((each) => ` ${each.id}`).join("");
    throw new BurstlineError("ENODEV", `Invalid port ${id}\nThe valid ports array is [${valid} ]`);
  }

  async attach(device: string | Devargs): Promise<Port[]> {
    const ports = await this.registry.attachAll(device);
    for (const port of ports) await this.adopt(port);
    return [...ports, ...(await this.adoptNew())];
  }

  async adoptNew(): Promise<Port[]> {
    const ports = [...this.registry].filter((port) => !this.adopted.has(port));
    for (const port of ports) await this.adopt(port);
    return ports;
  }

  editQueues(changes: QueueChanges): void {
    const { defaults } = this;
    this.defaults = { ...defaults, rx: { ...defaults.rx, ...changes.rx }, tx: { ...defaults.tx, ...changes.tx } };
    for (const port of this.all) {
      if (port.owner === undefined) port.editConfig(changes);
      else this.missed.set(port, [...(this.missed.get(port) ?? []), changes]);
    }
  }

  async start(ports: readonly Port[], start: (port: Port) => Promise<void>): Promise<void> {
    await this.adoptNew();
    const stopped = ports.filter(({ state, owner }) => state === "stopped" && owner === undefined);
    for (const port of stopped) {
      for (const changes of this.missed.get(port) ?? []) port.editConfig(changes);
      this.missed.delete(port);
    }
    for (const { flows } of stopped) if (this.defaults.isolated && !flows.isolated) await flows.isolate(true);
    // All are configured before any starts, because starting may overwrite a file.
    // A bond takes the members that were attached after it as it is configured, and starts them itself.
    for (const port of stopped) if (port.owner === undefined) await port.configure();
    for (const port of stopped) if (port.owner === undefined) await start(port);
  }

  private async adopt(port: Port): Promise<void> {
    const {
      rx,
      tx,
      maxRxFrame,
      promiscuous = true,
      rssTypes = RSS_GROUPS.ip,
      optionalRxOffloads = 0,
      linkSpeeds,
    } = this.defaults;
    this.adopted.add(port);
    try {
      const pools = this.pools();
      port.editConfig({ pool: pools[0], rx, tx });
      if (this.defaults.multiRxPool && pools.length > 1 && pools.length <= (port.capabilities.maxRxPools ?? 0))
        port.editConfig({ rx: { pools } });
      port.editConfig({
        rx: { offloads: port.nextConfig.rx.offloads | (optionalRxOffloads & port.capabilities.rxOffloads) },
      });
      const mtu = maxRxFrame ? within(port.name, () => mtuForFrame(port.capabilities, maxRxFrame)) : this.defaults.mtu;
      await port.set({ rssTypes: rssTypes.filter((type) => port.capabilities.rssTypes.includes(type)), mtu });
    } catch (error) {
      await port.close();
      throw error;
    }
    await port.set({ promiscuous }).catch(({ code, message }: BurstlineError) => {
      const problem = `Error during enabling promiscuous mode for port ${port.id}: ${message} - ignore`;
      report(this.events, "warning", new BurstlineError(code, problem));
    });
    await port.set({ linkSpeeds }).catch((error: BurstlineError) => {
      if (error.code !== "ENOTSUP") report(this.events, "warning", error);
    });
    // A fail-safe port that has taken this one over speaks for it.
    port.on("failed", (error) => port.owner === undefined && report(this.events, "failure", error));
    this.events.emit("attached", port);
  }
}
