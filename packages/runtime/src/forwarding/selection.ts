import { BurstlineError } from "@burstline/config";
import type { Direction, Port } from "@burstline/ethdev";
import type { Stream } from "@burstline/graph";
import type { Lcores } from "../eal/lcores.ts";
import type { PortManager } from "../ports/port-manager.ts";
import type { Engine } from "./engine.ts";
import { byClass, type ClassForwarding, planStreams, type Topology } from "./streams.ts";

const ALL_CLASSES = 0xff;

function refuse(message: string): never {
  throw new BurstlineError("EINVAL", message);
}

const queueCount = ({ state, setup, nextConfig }: Port, direction: Direction): number =>
  state === "started" && setup ? setup[direction].length : nextConfig[direction].count;

/** Which ports and lcores forward: for each, a list and how many of its first entries. A change counts from the next start. */
export class Selection {
  readonly topology: Topology;
  private readonly manager: PortManager;
  private readonly threads: Lcores;
  private portList: readonly Port[] = [];
  private portCount = Number.POSITIVE_INFINITY;
  private lcoreList: readonly number[];
  private lcoreCount = 1;
  private classChoice: ClassForwarding | undefined;

  /** @internal */
  constructor(manager: PortManager, threads: Lcores, topology: Topology) {
    this.manager = manager;
    this.threads = threads;
    this.topology = topology;
    this.lcoreList = threads.workers;
  }

  get ports(): Port[] {
    return this.listedPorts.slice(0, this.portCount);
  }

  get lcores(): number[] {
    return this.lcoreList.slice(0, this.lcoreCount);
  }

  get listedLcores(): readonly number[] {
    return this.lcoreList;
  }

  /** Undefined while streams are dealt out by queue, whatever their class. */
  get classForwarding(): ClassForwarding | undefined {
    return this.classChoice;
  }

  /** Has each lcore take whole traffic classes of a port. What is left out stays: at first all classes, on one lcore each. */
  forwardByClass(changes: Partial<ClassForwarding> = {}): void {
    const { classes = this.classChoice?.classes ?? ALL_CLASSES, lcores = this.classChoice?.lcores ?? 1 } = changes;
    if (!Number.isInteger(classes) || classes < 1 || classes > ALL_CLASSES)
      refuse("TC mask should be from 0x1 to 0xff");
    if (!Number.isInteger(lcores) || lcores < 1) refuse("Cores per-TC should be 1 or more");
    this.classChoice = { classes, lcores };
  }

  setPorts(ids: readonly number[]): void {
    const ports = ids.map((id) => this.manager.get(id));
    for (const { id, owner } of ports)
      if (owner !== undefined) refuse(`port ${id} cannot forward by itself: it is a member of ${owner}`);
    this.portList = ports;
    this.portCount = Number.POSITIVE_INFINITY;
  }

  setPortCount(count: number): void {
    const { length } = this.listedPorts;
    if (count > length) refuse(`nb fwd ports ${count} > ${length} (number of configured ports) - ignored`);
    this.portCount = count;
  }

  setLcores(ids: readonly number[]): void {
    for (const id of ids) {
      if (id === this.threads.main) refuse(`lcore ${id} cannot forward: it is the main lcore, which runs the shell`);
      if (!this.threads.workers.includes(id)) refuse(`lcore ${id} not enabled`);
    }
    this.lcoreList = ids;
    this.lcoreCount = ids.length;
  }

  setLcoreCount(count: number): void {
    const { length } = this.lcoreList;
    if (count > length) refuse(`nb fwd cores ${count} > ${length} (max. number of configured lcores) - ignored`);
    this.lcoreCount = count;
  }

  /** @internal */
  add(port: Port): void {
    this.portList = [...this.portList.filter(({ state }) => state !== "closed"), port];
  }

  /** @internal A stream needs a queue of each port on each side that its engine uses. */
  streamsFor({ reflects, pipeline }: Engine, queues: number | undefined): Stream[] {
    const { ports } = this;
    const counts = ports.flatMap((port) => [
      ...(pipeline.receives ? [queueCount(port, "rx")] : []),
      ...(pipeline.transmits ? [queueCount(port, "tx")] : []),
    ]);
    const limits = queues === undefined ? counts : [...counts, queues];
    const streams = planStreams(
      ports,
      limits.length > 0 ? Math.min(...limits) : 1,
      reflects ? "loop" : this.topology,
      this.lcores,
    );
    return this.classChoice ? byClass(streams, this.classChoice, this.lcores) : streams;
  }

  private get listedPorts(): Port[] {
    return this.portList.filter((port) => port.state !== "closed" && port.owner === undefined);
  }
}
