import { arena, mbuf } from "@burstline/core";
import { lock, unlock } from "@burstline/core/internal";
import type { PortSetup } from "../../config/configuration.ts";
import type { TmHierarchy } from "../../tm/hierarchy.ts";
import { schedulerKernels } from "./kernels.ts";
import { Lane } from "./lane.ts";
import { DEFAULT_DEPTH, Tree } from "./tree.ts";

/** A leaf counts its packets in 16 bits. */
const MAX_HELD = 0xffff;

/** Half of a pool is for all the schedulers that hold its mbufs, in equal parts. */
const mbufsFor = ({ count }: PortSetup["pool"], sharers: number): number =>
  Math.min(Math.ceil(count / 2 / sharers), MAX_HELD);

const running = new Set<Scheduler>();

/** The main thread's side of a started port's scheduler. It changes the tree under the lcores, which need not stop. */
export class Scheduler {
  readonly address: number;
  readonly lanes: readonly Lane[];
  private readonly kernels = schedulerKernels();
  private readonly setup: PortSetup;
  private current: Tree | undefined;
  private readonly laneRates: number[] = [];
  private mbufs = 0;

  constructor(setup: PortSetup) {
    const { kernels } = this;
    const size = kernels.schedulerSize(setup.tx.length, mbufsFor(setup.pool, 1));
    this.setup = setup;
    this.address = arena.allocate(size, { purpose: "a traffic manager" });
    kernels.initScheduler(this.address, setup.tx.length);
    this.lanes = setup.tx.map(({ id }) => new Lane(this.address, id));
    running.add(this);
    this.sharePool();
  }

  get tree(): Tree | undefined {
    return this.current;
  }

  /**
   * Packets stay in their leaves, and those of a leaf that has gone move to their queue's. The queues' rates are in
   * bytes a second. Returns the tree before, for its caller to destroy.
   */
  install(hierarchy: TmHierarchy, queueRates: ReadonlyMap<number, number>): Tree | undefined {
    const { kernels, address, current: old } = this;
    const tree = new Tree(hierarchy, this.setup.tx);
    // The lcores wait while the lock is held, so the searching comes first.
    const buckets = [...(old?.buckets ?? [])].map(([name, bucket]) => [bucket, tree.buckets.get(name)] as const);
    const leaves = [...(old?.leaves ?? [])].map(([name, leaf]) => [leaf, tree.leaves.get(name) ?? 0] as const);
    lock(address);
    kernels.install(address, tree.address);
    for (const [id, lane] of this.lanes.entries()) {
      const rate = queueRates.get(id) ?? 0;
      if (rate !== this.laneRates[id]) kernels.setRate(lane.address, rate, DEFAULT_DEPTH, 0, false);
      this.laneRates[id] = rate;
      kernels.setLane(lane.address, tree.queueLeaves[id], hierarchy.nodes.size > 0 || rate > 0);
    }
    for (const pair of buckets) if (pair[1]) kernels.inherit(address, pair[1], pair[0]);
    for (const pair of leaves) kernels.movePackets(address, pair[0], pair[1]);
    unlock(address);
    this.current = tree;
    return old;
  }

  /** No queue may be in use. Frees the packets that it holds, and tells how many each queue loses. */
  discard(report: (queue: number, packets: number) => void): void {
    const { kernels, address } = this;
    for (const [id, lane] of this.lanes.entries()) {
      if (lane.packets > 0) report(id, lane.packets);
      lane.dropReady();
      kernels.collect(address, lane.address);
      lane.dropReady();
    }
    for (const leaf of this.current?.leaves.values() ?? [])
      for (let m = kernels.evict(address, leaf); m !== 0; m = kernels.evict(address, leaf)) mbuf.free(m);
  }

  destroy(): void {
    running.delete(this);
    this.sharePool();
    this.current?.destroy();
    arena.free(this.address);
  }

  private sharePool(): void {
    const { pool } = this.setup;
    const sharers = [...running].filter(({ setup }) => setup.pool.address === pool.address);
    for (const sharer of sharers) {
      const mbufs = mbufsFor(pool, sharers.length);
      lock(sharer.address);
      this.kernels.addRoom(sharer.address, mbufs - sharer.mbufs);
      unlock(sharer.address);
      sharer.mbufs = mbufs;
    }
  }
}
