import type { ShaperProfile, TmHierarchy, TmNode, WredProfile } from "./hierarchy.ts";
import { TmError, type TmErrorType } from "./tm-error.ts";

export function find<T>(all: ReadonlyMap<number, T>, id: number, type: TmErrorType, what: string): T {
  const found = all.get(id);
  if (found === undefined) throw new TmError("ENOENT", type, `there is no ${what} ${String(id)}`);
  return found;
}

/** A hierarchy that is being edited. Adding a node costs the same however many there are. */
export class Draft implements TmHierarchy {
  readonly nodes = new Map<number, TmNode>();
  readonly shaperProfiles: Map<number, ShaperProfile>;
  readonly sharedShapers: Map<number, number>;
  readonly wredProfiles: Map<number, WredProfile>;
  readonly sharedWredContexts: Map<number, number>;
  private readonly children = new Map<number | undefined, Set<number>>();
  private readonly population: number[] = [];

  constructor(from?: TmHierarchy) {
    this.shaperProfiles = new Map(from?.shaperProfiles);
    this.sharedShapers = new Map(from?.sharedShapers);
    this.wredProfiles = new Map(from?.wredProfiles);
    this.sharedWredContexts = new Map(from?.sharedWredContexts);
    for (const node of from?.nodes.values() ?? []) this.put(node);
  }

  node(id: number): TmNode {
    return find(this.nodes, id, "node_id", "node");
  }

  /** The root is the child of undefined. */
  childrenOf(parent: number | undefined): ReadonlySet<number> {
    return this.children.get(parent) ?? new Set();
  }

  nodesAt(level: number): number {
    return this.population[level] ?? 0;
  }

  put(node: TmNode): void {
    const old = this.nodes.get(node.id);
    this.nodes.set(node.id, node);
    if (old && old.parent === node.parent && old.level === node.level) return;
    if (old) this.unlink(old);
    this.children.set(node.parent, (this.children.get(node.parent) ?? new Set<number>()).add(node.id));
    this.population[node.level] = this.nodesAt(node.level) + 1;
  }

  remove(node: TmNode): void {
    this.nodes.delete(node.id);
    this.unlink(node);
  }

  /** A node and all below it, parents first. */
  subtree(id: number): TmNode[] {
    const found = [this.node(id)];
    for (const { id: parent } of found) for (const child of this.childrenOf(parent)) found.push(this.node(child));
    return found;
  }

  snapshot(): TmHierarchy {
    const nodes = [...this.childrenOf(undefined)].flatMap((root) => this.subtree(root));
    return {
      nodes: new Map(nodes.map((node) => [node.id, node])),
      shaperProfiles: new Map(this.shaperProfiles),
      sharedShapers: new Map(this.sharedShapers),
      wredProfiles: new Map(this.wredProfiles),
      sharedWredContexts: new Map(this.sharedWredContexts),
    };
  }

  /** Refuses to let go of something that a node uses. */
  requireUnused(type: TmErrorType, what: string, uses: (node: TmNode) => boolean): void {
    for (const node of this.nodes.values())
      if (uses(node)) throw new TmError("EBUSY", type, `${what} is in use by node ${node.id}`);
  }

  private unlink({ id, parent, level }: TmNode): void {
    this.children.get(parent)?.delete(id);
    this.population[level]--;
  }
}
