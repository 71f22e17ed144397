// Which queues serve which traffic class. The transmit and the receive side are divided by the same rule.
export const CLASSES = 8;

export interface ClassQueues {
  readonly trafficClass: number;
  readonly first: number;
  readonly count: number;
}

/** Runs of queues, as equal as can be. With too few queues, the last classes are left out. */
export function divideQueues(classes: readonly number[], queues: number): ClassQueues[] {
  const [each, spare] = [Math.floor(queues / classes.length), queues % classes.length];
  return classes.slice(0, queues).map((trafficClass, index) => ({
    trafficClass,
    first: index * each + Math.min(index, spare),
    count: each + Number(index < spare),
  }));
}

/**
 * The card spreads a class over a power of two of queues. Rounding down keeps every entry of the RSS table inside the
 * class, and one class alone needs no rounding.
 */
export function receiveQueues(classes: readonly number[], queues: number): ClassQueues[] {
  const runs = divideQueues(classes, queues);
  return classes.length === 1 ? runs : runs.map((run) => ({ ...run, count: 2 ** Math.floor(Math.log2(run.count)) }));
}
