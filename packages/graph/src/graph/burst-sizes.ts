import { arena, MAX_BURST } from "@burstline/core";

const SIZES = MAX_BURST + 1;

/** For each port's queue in a graph, by its node's name, how many bursts of each size it has given or taken. */
export class BurstSizes {
  /** Indices in `arena.f64`. Only the lcores write there. */
  private readonly slots = new Map<string, number>();
  /** What to add to the lcores' counts. */
  private readonly offsets = new Map<string, number[]>();

  /** The count of empty bursts, which those of the other sizes follow. */
  slotFor(node: string): number {
    if (!this.slots.has(node)) this.slots.set(node, arena.allocate(8 * SIZES, { purpose: "burst statistics" }) >> 3);
    return this.slots.get(node) as number;
  }

  /** The sum over some nodes, by size, up to the largest that there has been. */
  read(nodes: readonly string[]): number[] {
    const totals = new Array<number>(SIZES).fill(0);
    for (const counts of nodes.flatMap((node) => [this.counted(node), this.offsets.get(node) ?? []]))
      for (const [size, count] of counts.entries()) totals[size] += count;
    return totals.slice(0, totals.findLastIndex((count) => count !== 0) + 1);
  }

  clear(): void {
    this.offsets.clear();
    for (const node of this.slots.keys())
      this.offsets.set(
        node,
        this.read([node]).map((count) => -count),
      );
  }

  /** Once no graph counts here. It can still be read. */
  free(): void {
    for (const [node, slot] of this.slots) {
      this.offsets.set(node, this.read([node]));
      arena.free(slot << 3);
    }
    this.slots.clear();
  }

  private counted(node: string): Float64Array {
    const slot = this.slots.get(node);
    return slot === undefined ? new Float64Array() : arena.f64.subarray(slot, slot + SIZES);
  }
}
