import { DataPlane, type PlacedNode } from "@burstline/graph";

type Loads = ReturnType<DataPlane["loads"]>;

/** A data plane that outlasts its runs: it has the nodes of the latest, and the lcores' loads over all. */
export class LastingPlane extends DataPlane {
  /** Between two runs, when the counters have been freed. */
  private lastNodes: Record<string, PlacedNode> | undefined;
  private earlierLoads: Loads = [];

  /** Nodes count from zero again. */
  beginRun(): void {
    this.lastNodes = undefined;
  }

  override nodes(): Record<string, PlacedNode> {
    return this.lastNodes ?? super.nodes();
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
