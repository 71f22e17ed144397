import { createRequire } from "node:module";
import type { Mbuf } from "@burstline/core";
import { loadKernels } from "@burstline/core/kit";

type Offset = { readonly value: number };

/**
 * The scheduler, which is in assembly/scheduler. It has no SIMD, so it runs everywhere and needs no twin. Schedulers,
 * lanes, trees, nodes and buckets are addresses. A lane and a node are buckets too, and a scheduler is its own lock.
 */
export interface SchedulerKernels {
  /** Of the fields of a `Lane` that its thread reads and writes. */
  readonly CLOCK: Offset;
  readonly WAKE_AT: Offset;
  readonly TABLE: Offset;
  readonly READY: Offset;
  readonly HELD: Offset;
  readonly SHAPED: Offset;

  /**
   * With the lock. Takes a table of mbufs, and makes ready for the lane's device those that may go now, unless some are
   * ready already. Returns how many it has refused, which are then first in the table, and dropped unless `lossless`.
   * It returns -1 instead if the whole table may go as it is, and notes that the driver has those.
   */
  exchange(scheduler: number, lane: number, table: number, count: number, lossless: number): number;
  /** With the lock. Sets the lane's `WAKE_AT`. */
  planWake(scheduler: number, lane: number): void;

  schedulerSize(lanes: number, packets: number): number;
  initScheduler(scheduler: number, lanes: number): void;
  laneOf(scheduler: number, id: number): number;
  /** With the lock. Lets it hold so many more mbufs, or fewer. */
  addRoom(scheduler: number, mbufs: number): void;

  treeSize(nodes: number, sharedShapers: number, ids: number): number;
  initTree(tree: number, nodes: number, sharedShapers: number, ids: number): void;
  /** Its parent must be complete. `weight` is 1 for the least among its siblings. Only a leaf has a `limit`. */
  addNode(tree: number, parent: number, priority: number, weight: number, byPackets: boolean, limit: number): number;
  nameLeaf(tree: number, leaf: number, id: number): void;
  suspend(tree: number, node: number): void;
  /** `depth` is in seconds of the rate. */
  setRate(bucket: number, rate: number, depth: number, lengthAdjust: number, packetMode: boolean): void;
  /** Each returns a bucket. */
  addCommitment(tree: number, node: number): number;
  addSharedShaper(tree: number): number;
  joinSharedShaper(tree: number, node: number, shaper: number): void;
  addWred(tree: number, leaf: number, packetMode: boolean): void;
  setRed(leaf: number, color: number, least: number, most: number, probability: number, weight: number): void;

  /** The change of trees: with the lock, in this order, and for every lane and every old leaf. */
  install(scheduler: number, tree: number): void;
  setLane(lane: number, leaf: number, shaped: boolean): void;
  /** Keeps a commit from filling a bucket. */
  inherit(scheduler: number, bucket: number, old: number): void;
  /** With 0 for `to`, each packet goes to its lane's leaf. */
  movePackets(scheduler: number, from: number, to: number): void;

  /** A leaf's counter, by its place in `STAT_NAMES`. */
  statOf(leaf: number, index: number): number;
  /** With no thread at the queues: counts a leaf's first packet as dropped and returns it, or else 0. */
  evict(scheduler: number, leaf: number): Mbuf;
  /** Makes ready what other threads have handed to a lane that has nothing ready. */
  collect(scheduler: number, lane: number): void;
}

let compiled: SchedulerKernels | undefined;

export function schedulerKernels(): SchedulerKernels {
  compiled ??= loadKernels(createRequire(import.meta.url).resolve("#scheduler.wasm")) as SchedulerKernels;
  return compiled;
}
