// Where a queue hangs in the transmit scheduler's tree, and how each node on the way treats it.

/** A node's claim among its siblings. Rates are in bytes a second, and 0 is none. */
export interface Shaping {
  /** From 0 to 7. The highest sends first, and those of one rank share by weight. */
  readonly rank: number;
  readonly weight: number;
  readonly committed: number;
  readonly peak: number;
  /** Nodes of a layer that have the same number here share one peak. */
  readonly sharedAs?: number;
}

/** ICE_SCHED_DFLT_BW_WT, and no limit. */
export const EQUAL_SHARE: Shaping = { rank: 0, weight: 4, committed: 0, peak: 0 };

export interface BranchNode {
  /** It tells the node from its siblings. */
  readonly name: string;
  readonly shaping: Shaping;
}

export interface SchedulerPosition {
  readonly trafficClass: number;
  /** A node for each of the driver's layers, from below the class's node down to the queue's parent. */
  readonly branch: readonly BranchNode[];
  readonly leaf: Shaping;
}

/** The branch of the queue at this place from the left, in layers whose nodes have at most so many children. */
export function plainBranch(fanOuts: readonly number[], place: number): BranchNode[] {
  return fanOuts.map((_, layer) => {
    const below = fanOuts.slice(layer).reduce((product, most) => product * Math.max(1, most));
    return { name: `${Math.floor(place / below)}`, shaping: EQUAL_SHARE };
  });
}

/** What is the same for positions that differ only in their shaping. */
export const pathOf = ({ trafficClass, branch }: SchedulerPosition): string =>
  [trafficClass, ...branch.map(({ name }) => name)].join("/");
