// Start-time fair queueing (Goyal, Vin and Cheng, 1996) at each node of a tree.
import { FIRST_STRICT_RANK } from "../dcb/dcb.ts";
import { CLASSES } from "../lldp/dcbx.ts";
import type { RateLimit } from "./rate-limit.ts";

/** ICE_SCHED_DFLT_BW_WT. */
export const DEFAULT_WEIGHT = 4;
/** The rank of any node while it is within its committed rate. */
const COMMITTED = FIRST_STRICT_RANK + CLASSES;

export interface Leaf {
  readonly share: Share;
}

/** A node's claim on its parent's part of the wire. */
export class Share {
  /** With none, it is the root. */
  parent: Share | undefined;
  /** One of a higher rank sends first, and those of one rank share by weight. */
  rank = 0;
  weight = DEFAULT_WEIGHT;
  committedWeight = DEFAULT_WEIGHT;
  /** Up to this rate it goes ahead of its siblings. */
  committed: RateLimit | undefined = undefined;
  peak: RateLimit | undefined = undefined;
  /** A second limit, which other nodes may draw on too. */
  shared: RateLimit | undefined = undefined;
  /** In the parent's virtual time, which is bytes over weight: where its last turn ended. */
  finish = 0;
  committedFinish = 0;
  /** The virtual time of its children of each rank. */
  readonly clocks = new Float64Array(COMMITTED + 1);
  // What has something to send in this round: lists of children, which end in queues.
  round = -1;
  firstChild: Share | undefined = undefined;
  nextSibling: Share | undefined = undefined;
  queue: Leaf | undefined = undefined;

  constructor(parent?: Share) {
    this.parent = parent;
  }

  /** Its virtual time means nothing among other siblings, or in another rank. */
  place(parent: Share | undefined, rank = this.rank): void {
    if (parent === this.parent && rank === this.rank) return;
    this.parent = parent;
    this.rank = rank;
    this.finish = 0;
    this.committedFinish = 0;
  }
}

const ROUNDS = 2 ** 30;

/** Decides which of the queues that have packets sends next. */
export class Arbiter<Queue extends Leaf> {
  private readonly root: Share;
  private round = 0;
  private now = 0;

  constructor(root: Share) {
    this.root = root;
  }

  /** Whether any rate is set on its way to the wire. */
  isShaped(queue: Queue): boolean {
    for (let share: Share | undefined = queue.share; share !== undefined; share = share.parent)
      if (share.peak !== undefined || share.shared !== undefined || share.committed !== undefined) return true;
    return false;
  }

  /** Whether a limit keeps it from sending in this round. */
  isHeld(queue: Queue): boolean {
    for (let share: Share | undefined = queue.share; share !== undefined; share = share.parent)
      if (share.peak?.allows(this.now) === false || share.shared?.allows(this.now) === false) return true;
    return false;
  }

  /** Forgets all offers. The time, in milliseconds, matters only to queues that are shaped. */
  begin(now: number): void {
    this.now = now;
    this.round = (this.round + 1) % ROUNDS;
    this.root.round = this.round;
    this.root.firstChild = undefined;
  }

  offer(queue: Queue): void {
    let share = queue.share;
    share.queue = queue;
    for (let isNew = true; isNew; ) {
      const parent = share.parent as Share;
      isNew = parent.round !== this.round;
      share.nextSibling = isNew ? undefined : parent.firstChild;
      parent.firstChild = share;
      parent.round = this.round;
      share = parent;
    }
  }

  next(): Queue | undefined {
    for (;;) {
      const queue = this.choose();
      if (queue === undefined || !this.isHeld(queue)) return queue;
      this.withdraw(queue);
    }
  }

  charge(queue: Queue, bytes: number): void {
    for (let share: Share | undefined = queue.share; share !== undefined; share = share.parent) {
      share.peak?.take(bytes, this.now);
      share.shared?.take(bytes, this.now);
      if (share !== this.root) this.takeTurn(share, bytes);
    }
  }

  /** For a queue that has run out. */
  withdraw(queue: Queue): void {
    for (let share = queue.share; share !== this.root && share.firstChild === undefined; ) {
      const parent = share.parent as Share;
      if (parent.firstChild === share) parent.firstChild = share.nextSibling;
      for (let other = parent.firstChild; other !== undefined; other = other.nextSibling)
        if (other.nextSibling === share) other.nextSibling = share.nextSibling;
      share = parent;
    }
  }

  private choose(): Queue | undefined {
    let node = this.root;
    while (node.firstChild !== undefined) {
      let best = node.firstChild;
      for (let other = best.nextSibling; other !== undefined; other = other.nextSibling)
        if (this.precedes(other, best)) best = other;
      node = best;
    }
    return node.queue as Queue | undefined;
  }

  private precedes(one: Share, other: Share): boolean {
    const rank = this.rankOf(one);
    if (rank !== this.rankOf(other)) return rank > this.rankOf(other);
    return rank === COMMITTED ? one.committedFinish < other.committedFinish : one.finish < other.finish;
  }

  private rankOf(share: Share): number {
    return share.committed?.allows(this.now) ? COMMITTED : share.rank;
  }

  /** Time spent with nothing to send earns no credit. */
  private takeTurn(share: Share, bytes: number): void {
    const { clocks } = share.parent as Share;
    const rank = this.rankOf(share);
    if (rank === COMMITTED) {
      clocks[rank] = Math.max(share.committedFinish, clocks[rank]);
      share.committedFinish = clocks[rank] + bytes / share.committedWeight;
      share.committed?.take(bytes, this.now);
    } else {
      clocks[rank] = Math.max(share.finish, clocks[rank]);
      share.finish = clocks[rank] + bytes / share.weight;
    }
  }
}
