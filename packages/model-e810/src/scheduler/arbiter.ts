// Start-time fair queueing (Goyal, Vin and Cheng, 1996) at each node of a tree.
import { FIRST_STRICT_RANK } from "../dcb/dcb.ts";

export interface Leaf {
  readonly share: Share;
}

/** A node's claim on its parent's part of the wire. */
export class Share {
  /** With none, it is the root, or hangs from the arbiter's `fallback`. */
  parent: Share | undefined;
  rank = 0;
  weight = 1;
  /** In the parent's virtual time, which is bytes over weight: where its last turn ended. */
  finish = 0;
  /** The virtual time of its children. */
  clock = 0;
  // What has something to send in this round: lists of children, which end in queues.
  round = -1;
  firstChild: Share | undefined = undefined;
  nextSibling: Share | undefined = undefined;
  queue: Leaf | undefined = undefined;

  constructor(parent?: Share) {
    this.parent = parent;
  }
}

const ROUNDS = 2 ** 30;

/** Decides which of the queues that have packets sends next. */
export class Arbiter<Queue extends Leaf> {
  private readonly root: Share;
  private readonly fallback: Share;
  private round = 0;

  constructor(root: Share, fallback: Share) {
    this.root = root;
    this.fallback = fallback;
  }

  /** Forgets all offers. */
  begin(): void {
    this.round = (this.round + 1) % ROUNDS;
    this.root.round = this.round;
    this.root.firstChild = undefined;
  }

  offer(queue: Queue): void {
    let share = queue.share;
    share.queue = queue;
    for (let isNew = true; isNew; ) {
      const parent = this.parentOf(share);
      isNew = parent.round !== this.round;
      share.nextSibling = isNew ? undefined : parent.firstChild;
      parent.firstChild = share;
      parent.round = this.round;
      share = parent;
    }
  }

  next(): Queue | undefined {
    let node = this.root;
    while (node.firstChild !== undefined) {
      let best = node.firstChild;
      for (let other = best.nextSibling; other !== undefined; other = other.nextSibling)
        if (other.rank === best.rank ? other.finish < best.finish : other.rank > best.rank) best = other;
      node = best;
    }
    return node.queue as Queue | undefined;
  }

  charge(queue: Queue, bytes: number): void {
    for (let share = queue.share; share !== this.root; share = this.parentOf(share)) {
      // The strict ones do not take turns, and must not move the clock of those that do.
      if (share.rank >= FIRST_STRICT_RANK) continue;
      const parent = this.parentOf(share);
      // Time spent with nothing to send earns no credit.
      parent.clock = Math.max(share.finish, parent.clock);
      share.finish = parent.clock + bytes / share.weight;
    }
  }

  /** For a queue that has run out. */
  withdraw(queue: Queue): void {
    for (let share = queue.share; share !== this.root && share.firstChild === undefined; ) {
      const parent = this.parentOf(share);
      if (parent.firstChild === share) parent.firstChild = share.nextSibling;
      for (let other = parent.firstChild; other !== undefined; other = other.nextSibling)
        if (other.nextSibling === share) other.nextSibling = share.nextSibling;
      share = parent;
    }
  }

  private parentOf(share: Share): Share {
    return share.parent ?? this.fallback;
  }
}
