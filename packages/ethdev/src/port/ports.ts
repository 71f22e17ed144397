import { EventEmitter } from "node:events";
import { BurstlineError, type Devargs, parseDevargs } from "@burstline/config";
import type { Driver } from "./driver.ts";
import { naming } from "./naming.ts";
import { Port } from "./port.ts";
import { DriverRegistry, type KnownDriver } from "./registry.ts";

const MAX_PORTS = 1024;

export interface AttachOptions {
  readonly owner?: string;
  /** Its id comes from the top of the range, so that the ports which users see keep the numbers that they expect. */
  readonly internal?: boolean;
  /** To use in the place of the one that the registry has for its name. */
  readonly driver?: Driver;
}

interface PortsEvents {
  attached: [port: Port];
}

/** A program's ports. Iterating gives those that have no owner, in order of id. */
export class Ports extends EventEmitter<PortsEvents> {
  readonly drivers: DriverRegistry;
  private readonly open = new Map<number, Port>();
  /** The name behind each id that is in use, from the start of its probe. */
  private readonly names = new Map<number, string>();

  constructor(drivers: Iterable<KnownDriver> = []) {
    super();
    this.drivers = new DriverRegistry(drivers);
  }

  /** Probes a device, such as `net_null0,size=128`. Closing its port detaches it. */
  async attach(device: string | Devargs, { owner, internal, driver: chosen }: AttachOptions = {}): Promise<Port> {
    const devargs = typeof device === "string" ? parseDevargs(device) : device;
    const port = await naming(devargs.name, async () => {
      const id = this.reserve(devargs.name, internal === true);
      try {
        const driver = chosen ?? (await this.drivers.driverFor(devargs));
        if ("makePorts" in driver)
          throw new BurstlineError("EINVAL", "it makes any number of ports, and is not one itself");
        return await Port.probe(id, devargs, driver, this);
      } catch (error) {
        this.names.delete(id);
        throw error;
      }
    });
    if (owner !== undefined) port.claim(owner);
    this.open.set(port.id, port);
    port.once("closed", () => {
      this.open.delete(port.id);
      this.names.delete(port.id);
    });
    this.emit("attached", port);
    await port.attachRepresentors(this).catch(async (error) => {
      await port.close();
      throw error;
    });
    return port;
  }

  /** The same for any device, also one that makes several ports or none, as `net_vdev_netvsc0` does. */
  async attachAll(device: string | Devargs): Promise<Port[]> {
    const devargs = typeof device === "string" ? parseDevargs(device) : device;
    return naming(devargs.name, async () => {
      const driver = await this.drivers.driverFor(devargs);
      if ("probe" in driver) return this.attach(devargs).then((port) => [port, ...port.representors]);
      return driver.makePorts({ name: devargs.name, args: driver.args.parse(devargs.args), ports: this });
    });
  }

  /** Finds a port, owned or not, by its id or by its device's name. */
  get(key: number | string): Port | undefined {
    return typeof key === "number" ? this.open.get(key) : [...this.open.values()].find(({ name }) => name === key);
  }

  /** Those that users see, in order of id: the ports that have no owner, and the members of bonds. */
  get visible(): Port[] {
    return [...this.open.values()].filter((port) => port.visible).sort((a, b) => a.id - b.id);
  }

  ownedBy(owner: string | undefined): Port[] {
    return [...this.open.values()].filter((port) => port.owner === owner).sort((a, b) => a.id - b.id);
  }

  [Symbol.iterator](): Iterator<Port> {
    return this.ownedBy(undefined)[Symbol.iterator]();
  }

  /** Stops and closes every port that has no owner, even if some fail. An owner closes its own. */
  async close(): Promise<void> {
    const failures: unknown[] = [];
    const tried = new Set<Port>();
    // An owner that closes gives back the ports which it had borrowed.
    for (let left = [...this]; left.length > 0; left = [...this].filter((port) => !tried.has(port))) {
      for (const port of left) {
        tried.add(port);
        await port.close().catch((error) => failures.push(error));
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  private reserve(name: string, fromTheTop: boolean): number {
    if ([...this.names.values()].includes(name)) throw new BurstlineError("EEXIST", "it is already attached");
    if (this.names.size === MAX_PORTS) throw new BurstlineError("ENOMEM", `there can be at most ${MAX_PORTS} ports`);
    let id = fromTheTop ? MAX_PORTS - 1 : 0;
    while (this.names.has(id)) id += fromTheTop ? -1 : 1;
    this.names.set(id, name);
    return id;
  }
}
