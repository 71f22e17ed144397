import { BurstlineError } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import type { Stream } from "@burstline/pipeline";
import type { PortManager } from "../ports/port-manager.ts";
import type { Lcores } from "../setup/lcores.ts";
import type { Engine } from "./engine.ts";
import { planStreams, type Topology } from "./streams.ts";

function refuse(message: string): never {
  throw new BurstlineError("EINVAL", message);
}

/** Which ports and lcores forward: for each, a list and how many of its first entries. */
export class Selection {
  readonly manager: PortManager;
  readonly threads: Lcores;
  readonly topology: Topology;
  private portList: readonly Port[] = [];
  private portCount = Number.POSITIVE_INFINITY;
  private lcoreList: readonly number[];
  private lcoreCount = 1;

  constructor(manager: PortManager, threads: Lcores, topology: Topology) {
    this.manager = manager;
    this.threads = threads;
    this.topology = topology;
    this.lcoreList = threads.workers;
    manager.on("attached", (port) => {
      this.portList = [...this.listedPorts, port];
    });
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

  /** Command lines often name more ports than there are, and DPDK lets that pass. */
  existingPorts(ids: readonly number[]): number[] {
    const existing = ids.filter((id) => this.manager.all.some((port) => port.id === id));
    return existing.length > 0 || this.manager.all.length === 0 ? existing : [...ids];
  }

  setPorts(ids: readonly number[]): void {
    this.portList = ids.map((id) => this.manager.get(id));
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

  /** A stream needs a queue on each side that its engine uses. */
  streamsFor({ reflects, pipeline }: Engine): Stream[] {
    const { rx, tx } = this.manager.defaults;
    const needed = [pipeline.receives ? rx.count : [], pipeline.transmits ? tx.count : []].flat();
    const queues = needed.length > 0 ? Math.min(...needed) : 1;
    return planStreams(this.ports, queues, reflects ? "loop" : this.topology, this.lcores);
  }

  private get listedPorts(): Port[] {
    return this.portList.filter((port) => port.state !== "closed" && port.owner === undefined);
  }
}
