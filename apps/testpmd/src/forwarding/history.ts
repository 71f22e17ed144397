import type { PlaneView } from "@burstline/control";
import type { DataPlane, PlacedNode } from "@burstline/pipeline";

/** One data plane after another, as one: the nodes of the latest, and the lcores' loads over all. */
export class History implements PlaneView {
  private plane: DataPlane | undefined;
  private lastNodes: Record<string, PlacedNode> = {};
  private earlierLoads: ReturnType<DataPlane["loads"]> = [];

  get running(): boolean {
    return this.plane?.running ?? false;
  }

  nodes(): Record<string, PlacedNode> {
    return this.plane?.nodes() ?? this.lastNodes;
  }

  loads(): ReturnType<DataPlane["loads"]> {
    const totals = new Map<number, number>();
    const current = this.plane?.loads() ?? [];
    for (const { lcore, busySeconds } of [...this.earlierLoads, ...current])
      totals.set(lcore, (totals.get(lcore) ?? 0) + busySeconds);
    const dead = current.filter(({ alive }) => !alive).map(({ lcore }) => lcore);
    return [...totals].map(([lcore, busySeconds]) => ({ lcore, busySeconds, alive: !dead.includes(lcore) }));
  }

  /** With none, it keeps the last one's figures, so that its counters can be freed. */
  follow(plane: DataPlane | undefined): void {
    [this.lastNodes, this.earlierLoads] = [this.nodes(), this.loads()];
    this.plane = plane;
  }
}
