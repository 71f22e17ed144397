import { arena, type Burst, ethernet, followRecipe, type Mbuf, mbuf, Ring, RxFlag } from "@burstline/core";
import { QueueCounters, type RxQueue } from "@burstline/ethdev";
import { Offset, SLOW_PROTOCOLS_TYPE, Subtype } from "./pdu.ts";
import { Mailbox, type MemberQueue, QueueGuard } from "./shared.ts";

const { u8, view } = arena;

export interface LacpRxArgs {
  /** The addresses of the queue's `QueueGuard`, and of the ring where a stand-in leaves frames. */
  readonly guard: number;
  readonly backlog: number;
  /** Frames that are dropped count in their member's `counters`. */
  readonly members: readonly (MemberQueue<RxQueue> & { readonly counters: number })[];
}

/** One that came with a tag is somebody else's, on its way through. */
const isSlow = (m: Mbuf): boolean =>
  view.getUint16((mbuf.data(m) + Offset.TYPE) | 0) === SLOW_PROTOCOLS_TYPE &&
  mbuf.dataLength(m) >= ethernet.LENGTH &&
  (mbuf.rxFlags(m) & RxFlag.VLAN_STRIPPED) === 0;

function isForLacp(m: Mbuf): boolean {
  const subtype = mbuf.dataLength(m) > Offset.SUBTYPE ? u8[mbuf.data(m) + Offset.SUBTYPE] : 0;
  return subtype === Subtype.LACP || subtype === Subtype.MARKER;
}

interface Source {
  readonly queue: RxQueue;
  readonly mailbox: Mailbox;
  readonly counters: QueueCounters;
}

function drop(burst: Burst, { counters }: Source): void {
  counters.addFiltered(burst.count);
  burst.free();
}

/** Takes slow-protocol frames off all members, and passes on the other frames of those that are collecting. */
export class LacpRx implements RxQueue {
  readonly descriptors: readonly number[] | undefined;
  private readonly sources: readonly Source[];
  private readonly guard: QueueGuard;
  private readonly backlog: Ring;
  private leader = 0;

  constructor({ guard, backlog, members }: LacpRxArgs, queues: readonly RxQueue[]) {
    const signalled = queues.every(({ descriptors }) => descriptors !== undefined);
    this.descriptors = signalled ? queues.flatMap(({ descriptors }) => descriptors ?? []) : undefined;
    this.sources = members.map(({ mailbox, counters }, index) => ({
      queue: queues[index],
      mailbox: new Mailbox(mailbox),
      counters: new QueueCounters(counters),
    }));
    this.guard = new QueueGuard(guard);
    this.backlog = Ring.at(backlog);
  }

  receive(burst: Burst): boolean {
    const { guard } = this;
    if (!guard.tryEnter()) return true;
    if (guard.hasBacklog) {
      this.backlog.dequeueBurst(burst);
      guard.hasBacklog = burst.room === 0;
    }
    const busy = this.fromMembers(burst);
    guard.leave();
    return busy;
  }

  setSleeping(sleeping: boolean): void {
    this.guard.enter();
    for (let index = 0; index < this.sources.length; index++) this.sources[index].queue.setSleeping?.(sleeping);
    this.guard.leave();
  }

  get isUnattended(): boolean {
    return this.guard.unattended;
  }

  /**
   * Receives up to this many bursts from each member in the owner's place, for the slow-protocol frames among them. The others wait in
   * the backlog. When that is full they are dropped, unless the owner may only be late.
   */
  standIn(bursts: number): void {
    const { guard, sources } = this;
    if (!guard.tryStandIn()) return;
    try {
      for (let index = 0; index < sources.length; index++) this.putAside(sources[index], bursts);
    } finally {
      guard.leave();
    }
  }

  private putAside(source: Source, bursts: number): void {
    const { guard, backlog } = this;
    const burst = guard.otherFrames;
    for (let left = bursts; left > 0; left--) {
      if (!guard.unattended && backlog.capacity - backlog.count < burst.capacity) return;
      if (!this.from(source, burst)) return;
      if (backlog.enqueueBurst(burst) > 0) guard.hasBacklog = true;
      drop(burst, source);
    }
  }

  /** Each member is asked first in its turn, so none can starve another. */
  private fromMembers(burst: Burst): boolean {
    const { sources } = this;
    let index = this.leader;
    let busy = false;
    this.leader = index + 1 < sources.length ? index + 1 : 0;
    for (let left = sources.length; left > 0 && burst.room > 0; left--) {
      if (this.from(sources[index], burst)) busy = true;
      index = index + 1 < sources.length ? index + 1 : 0;
    }
    return busy;
  }

  /** True if the member had any frames. */
  private from(source: Source, burst: Burst): boolean {
    const first = burst.count;
    const busy = source.queue.receive(burst) === true;
    const { count } = burst;
    if (count === first) return busy;
    const { collecting } = source.mailbox;
    let kept = first;
    for (let index = first; index < count; index++) {
      const m = burst.at(index);
      if (collecting && !isSlow(m)) burst.replace(kept++, m);
      else this.divert(m, source);
    }
    burst.count = kept;
    return true;
  }

  private divert(m: Mbuf, source: Source): void {
    const { slowFrames } = this.guard;
    slowFrames.push(m);
    if (isSlow(m) && isForLacp(m)) source.mailbox.inbox.enqueueBurst(slowFrames);
    drop(slowFrames, source);
  }
}

export async function lacpRx(args: LacpRxArgs): Promise<LacpRx> {
  return new LacpRx(args, await Promise.all(args.members.map(({ queue }) => followRecipe(queue))));
}
