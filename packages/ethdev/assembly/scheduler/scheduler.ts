import { Bucket } from "./bucket";
import { Node, Waiters } from "./node";

/** As long as the longest burst. */
export const LANE_TABLE: i32 = 512;
/** A lane whose thread has fallen this far behind is passed over, so that it cannot hold up the others. */
export const MAX_HANDED: i32 = 256;

/**
 * A transmit queue. Only its own thread may give packets to its device, so one that another thread takes from a leaf
 * is handed to it here. The bucket is the queue's own rate.
 */
@unmanaged
export class Lane extends Bucket {
  /** Where a packet goes that names no leaf. */
  leaf: Node;
  /** In microseconds: the time, as its thread has read it, and when that should come back for what is held. */
  clock: f64;
  wakeAt: f64;
  /** The address of the mbufs that are ready for the device, and how many they are. */
  table: i32;
  ready: i32;
  /** Its other packets, in leaves or handed to it. Only its own thread changes this. */
  held: i32;
  /** 0 once nothing limits it. */
  shaped: i32;
  id: i32;
  /** The address of the mbufs that other threads have handed to it, and how many they are. */
  handedTable: i32;
  handed: i32;
  /** Leaves whose next packet is this lane's, and found it full or beyond its rate. */
  waiters: Waiters;
}

export const LANE_SIZE: i32 = 128 + 4 * (LANE_TABLE + MAX_HANDED);

/** A hierarchy. A commit makes a new one, in a block of its own. */
@unmanaged
export class Tree {
  root: Node;
  /** A gate that never opens, for the leaves whose packets must always take their turn. */
  closed: Node;
  /** The address of the leaves by id, and how many ids there are. */
  leaves: i32;
  ids: i32;
  /** The address of a list of all its buckets, and of that list's end. */
  buckets: i32;
  bucketsEnd: i32;
  nextNode: i32;
  unused: i32;
}

/** A port's scheduler, from its start to its stop. Whoever calls on it holds its lock. */
@unmanaged
export class Scheduler {
  lock: i32;
  tree: Tree;
  /** A whole number of ticks. Every timer up to it has fired. */
  now: i64;
  /** In microseconds. */
  epoch: f64;
  /** How many more mbufs it may hold. */
  room: i32;
  /** The addresses of a list of chunks of slots, and of the highest that has ever been used. */
  freeChunks: i32;
  lastChunk: i32;
  wheel: i32;
  lanes: i32;
  laneCount: i32;

  @inline
  lane(id: i32): Lane {
    return changetype<Lane>(this.lanes + id * LANE_SIZE);
  }
}
