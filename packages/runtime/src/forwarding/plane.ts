import { DataPlane, type PlacedNode } from "@burstline/graph";
import { addCounters } from "@burstline/graph/internal";

type Loads = ReturnType<DataPlane["loads"]>;

/** A data plane that outlasts its runs: it has the nodes of the latest, and the lcores' loads over all. */
export class LastingPlane extends DataPlane {
  /** Between two runs, when the counters have been freed. */
  private lastNodes: Record<string, PlacedNode> | undefined;
  private earlierLoads: Loads = [];
  private flushed: ReadonlyMap<string, number> = new Map();

  /** Nodes count from zero again, but for what was flushed from each receive queue before the run. */
  beginRun(flushed: ReadonlyMap<string, number> = new Map()): void {
    this.lastNodes = undefined;
    this.flushed = flushed;
  }

  override nodes(): Record<string, PlacedNode> {
    if (this.lastNodes) return this.lastNodes;
    const nodes = super.nodes();
    for (const [name, flushed] of this.flushed) {
      const node = nodes[name];
      const before = { in: 0, out: {}, drops: { flushed }, counters: {} };
      if (node) nodes[name] = { ...node, counters: addCounters(node.counters, before) };
    }
    return nodes;
  }

  override loads(): Loads {
    const totals = new Map<number, number>();
    const current = this.lastNodes ? [] : super.loads();
    for (const { lcore, busySeconds } of [...this.earlierLoads, ...current])
      totals.set(lcore, (totals.get(lcore) ?? 0) + busySeconds);
    const dead = current.filter(({ alive }) => !alive).map(({ lcore }) => lcore);
    return [...totals].map(([lcore, busySeconds]) => ({ lcore, busySeconds, alive: !dead.includes(lcore) }));
  }

  override async close(): Promise<void> {
    await this.stop();
    [this.lastNodes, this.earlierLoads] = [this.nodes(), this.loads()];
    await super.close();
  }
}
