import { formatKvargs } from "@burstline/config";
import type { Recipe } from "@burstline/core";
import type {
  Device,
  Direction,
  Link,
  Port,
  PortSettings,
  PortSetup,
  Probe,
  RxQueue,
  TxQueue,
} from "@burstline/ethdev";

const DRIVER = "net_af_packet";

/** What the interface does, and the port must follow. */
const SHARED_SETTINGS = ["mtu", "macAddress", "promiscuous", "allMulticast"] as const;

let attached = 0;

/** The live interfaces of a port, by queue. Each is a hidden port of whichever driver the registry has for that. */
export class Interfaces {
  readonly names: Readonly<Record<Direction, readonly string[]>>;
  private readonly ports = new Map<string, Port>();

  private constructor(names: Interfaces["names"]) {
    this.names = names;
  }

  static async attach(names: Interfaces["names"], probe: Omit<Probe<unknown>, "args">): Promise<Interfaces> {
    const interfaces = new Interfaces(names);
    try {
      for (const name of new Set([...names.rx, ...names.tx])) await interfaces.add(name, probe);
    } catch (error) {
      await interfaces.close();
      throw error;
    }
    return interfaces;
  }

  /** Those of the first interface, if there is one. */
  get settings(): Partial<PortSettings> {
    const [first] = this.all;
    return first ? Object.fromEntries(SHARED_SETTINGS.map((name) => [name, first.settings[name]])) : {};
  }

  get apply(): Device["apply"] {
    const setOnAll = (name: keyof PortSettings) => async (value: unknown) => {
      for (const port of this.all) await port.set({ [name]: value });
    };
    const names =
      this.ports.size > 0 ? [...SHARED_SETTINGS, "linkEnabled", "extraMacAddresses", "multicastAddresses"] : [];
    return Object.fromEntries(names.map((name) => [name, setOnAll(name as keyof PortSettings)]));
  }

  get link(): Link | undefined {
    return this.all.map(({ link }) => link).find(({ up }) => !up) ?? this.all[0]?.link;
  }

  get missed(): number {
    return this.all.reduce((total, port) => total + port.stats("probe").rxMissed, 0);
  }

  async start(setup: PortSetup): Promise<void> {
    for (const [name, port] of this.ports) {
      const queues = (direction: Direction) =>
        setup[direction].filter(({ id }) => this.names[direction][id] === name).map((actsFor) => ({ actsFor }));
      await port.configure({ pool: setup.pool, rxQueues: queues("rx"), txQueues: queues("tx") });
      await port.start();
    }
  }

  async stop(): Promise<void> {
    await Promise.all(this.all.map((port) => port.stop()));
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((port) => port.close()));
  }

  rxQueue(id: number): Recipe<RxQueue> | undefined {
    return this.ports.get(this.names.rx[id])?.rxQueue(this.rank("rx", id));
  }

  txQueue(id: number): Recipe<TxQueue> | undefined {
    return this.ports.get(this.names.tx[id])?.txQueue(this.rank("tx", id));
  }

  private get all(): Port[] {
    return [...this.ports.values()];
  }

  /** Which of its interface's queues this is. */
  private rank(direction: Direction, id: number): number {
    const names = this.names[direction];
    return names.slice(0, id).filter((name) => name === names[id]).length;
  }

  private async add(name: string, { name: owner, events, ports }: Omit<Probe<unknown>, "args">): Promise<void> {
    const queues = Math.max(...Object.values(this.names).map((all) => all.filter((each) => each === name).length));
    const devargs = {
      bus: "vdev",
      name: `${DRIVER}_pcap${attached++}`,
      args: formatKvargs({ iface: name, qpairs: queues }),
    } as const;
    const port = await ports.attach(devargs, { owner, internal: true });
    this.ports.set(name, port);
    port.use(events.queuesChanged);
    port.on("link", events.linkChanged).on("removed", events.removed).on("failed", events.failed);
    port.on("settings", () => events.settingsChanged(this.settings));
  }
}
