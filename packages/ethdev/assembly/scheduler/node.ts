import { Bucket, bytesOf, framesOf, Load } from "./bucket";
import { Red } from "./red";

export const PRIORITIES: i32 = 16;
/** What the least weight among siblings may send in its turn. */
export const QUANTUM: i32 = 1536;

export enum State {
  /** It has nothing to send, or is suspended. */
  Idle,
  /** It takes turns among its siblings. */
  Active,
  /** For a timer, or in a line of `Waiters`. */
  Waiting,
}

/** A node's place in one of its parent's rings, which are served by deficit round robin. */
@unmanaged
export class Share {
  /** Null while it is in no ring. */
  next: Share | null;
  previous: Share;
  node: Node;
  deficit: i32;
  quantum: i32;
  /** Lower rings are served first: one for each priority within the committed rate, then one for each beyond it. */
  ring: u16;
  /** Each packet costs a whole `QUANTUM`. */
  byPackets: bool;
}

/** A committed rate. While it has tokens, its node has this second place, ahead of all that have none. */
@unmanaged
export class Commitment extends Bucket {
  share: Share;
}

/** Nodes that wait for the same thing, first come first. */
@unmanaged
export class Waiters {
  first: Node | null;
  last: Node;

  add(node: Node): void {
    node.state = u8(State.Waiting);
    node.nextWaiting = null;
    if (this.first) this.last.nextWaiting = node;
    else this.first = node;
    this.last = node;
  }
}

@unmanaged
export class SharedShaper extends Bucket {
  waiters: Waiters;
}

@unmanaged
export class SharedLink {
  shaper: SharedShaper;
  next: SharedLink | null;
}

/** The bucket is its peak rate. A packet that need not wait touches only the first cache line of its leaf. */
@unmanaged
export class Node extends Bucket {
  queued: u16;
  /** The nearest node above it, short of the root, that has a rate. */
  gate: Node | null;
  sentFrames: i64;
  sentBytes: i64;

  /** The addresses of a leaf's first slot, and of the one after its last. */
  first: i32;
  end: i32;
  queuedBytes: i32;
  /** The most packets that a leaf holds. */
  limit: u16;
  /** A `State`. */
  state: u8;
  suspended: bool;
  red: Red | null;
  parent: Node | null;
  /** The address of the head of each ring, or 0 in a leaf. */
  rings: i32;
  /** A bit for each ring that is not empty. */
  busyRings: i32;
  commitment: Commitment | null;
  shared: SharedLink | null;

  /** It fills the node's second cache line. */
  @inline
  get share(): Share {
    return changetype<Share>(changetype<usize>(this) + offsetof<Node>());
  }

  /** The address of the frames and then the bytes that a leaf has dropped, by colour, in its third. */
  @inline
  get drops(): i32 {
    return changetype<i32>(this) + NODE_SIZE - 64;
  }

  @inline
  get hasWork(): bool {
    return (i32(this.queued) | this.busyRings) !== 0;
  }

  @inline
  head(ring: i32): Share {
    return load<Share>(this.rings + (ring << 2));
  }

  @inline
  setHead(ring: i32, share: Share): void {
    store<Share>(this.rings + (ring << 2), share);
  }

  @inline
  count(sent: Load): void {
    this.sentFrames += framesOf(sent);
    this.sentBytes += bytesOf(sent);
  }

  /** Puts a child at the end of its ring. */
  @inline
  link(share: Share): void {
    const ring = i32(share.ring);
    if (this.busyRings & (1 << ring)) {
      const head = this.head(ring);
      const tail = head.previous;
      share.next = head;
      share.previous = tail;
      tail.next = share;
      head.previous = share;
    } else {
      share.next = share;
      share.previous = share;
      this.setHead(ring, share);
      this.busyRings |= 1 << ring;
    }
  }

  @inline
  unlink(share: Share): void {
    const ring = i32(share.ring);
    const next = changetype<Share>(share.next);
    share.next = null;
    if (next === share) {
      this.busyRings &= ~(1 << ring);
    } else {
      const previous = share.previous;
      next.previous = previous;
      previous.next = next;
      if (this.head(ring) === share) this.setHead(ring, next);
    }
  }
}

/** An odd number of cache lines, so that leaves do not compete for the same sets of the cache. */
export const NODE_SIZE: i32 = 192;
