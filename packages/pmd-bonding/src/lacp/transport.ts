import { arena, Burst, Mempool, mbuf, Ring } from "@burstline/core";
import { type PortSetup, QueueCounters, type QueueUse } from "@burstline/ethdev";
import type { BondMember } from "../member.ts";
import type { LacpHost } from "./host.ts";
import { type LacpRx, type LacpRxArgs, lacpRx } from "./rx.ts";
import { emptyRing, Mailbox, QueueGuard } from "./shared.ts";
import { type Courier, type CourierArgs, openCourier } from "./tx.ts";

/** How many frames wait for a receive queue's owner. In a small pool, all queues together take at most an eighth. */
const BACKLOG_SIZE = 512;
const BACKLOG_SHARE = 8;
/** A receive queue's owner that has not come for so many milliseconds is taken to be missing, and not just late. */
const UNATTENDED_MS = 500;
/** The most that the main thread takes from one member's queue in one round. */
const BURSTS_PER_ROUND = 64;

interface Receiving {
  readonly guard: QueueGuard;
  readonly backlog: Ring;
  visitedAt: number;
}

/** The main thread's own objects for the members' queues. */
interface StandIns {
  readonly receivers: readonly LacpRx[];
  readonly couriers: readonly Courier[];
}

const newGuard = (): QueueGuard => new QueueGuard(QueueGuard.allocate());

/**
 * Gets slow-protocol frames to and from the members of a started bond. The threads that use its queues carry them
 * along with their own work, and where there is no such thread, the main thread does.
 */
export class Transport {
  private readonly bond: LacpHost;
  private readonly setup: PortSetup;
  private readonly receiving: readonly Receiving[];
  private readonly sending: readonly QueueGuard[];
  /** By slot. One outlasts its member, since lcores let go of that only later. */
  private readonly mailboxes = new Map<number, Mailbox>();
  private standIns: StandIns | undefined;
  private opening: Promise<void> | undefined;
  private isOutdated = false;
  private isMailLate = false;

  constructor(bond: LacpHost, setup: PortSetup, now: number) {
    const share = Math.floor(setup.pool.count / BACKLOG_SHARE / setup.rx.length);
    const capacity = Math.max(1, Math.min(BACKLOG_SIZE, share));
    this.bond = bond;
    this.setup = setup;
    this.receiving = setup.rx.map(({ id }) => ({
      guard: newGuard(),
      backlog: Ring.create(`${bond.name}_rx${id}`, { capacity }),
      visitedAt: now,
    }));
    this.sending = setup.tx.map(newGuard);
  }

  mailboxOf({ slot }: BondMember): Mailbox {
    const mailbox = this.mailboxes.get(slot) ?? Mailbox.create(`${this.bond.name}_lacp${slot}`);
    this.mailboxes.set(slot, mailbox);
    return mailbox;
  }

  rxArgs(id: number, use?: QueueUse): LacpRxArgs {
    const { guard, backlog } = this.receiving[id];
    const members = this.bond.present.map((member) => ({
      queue: member.lent.rxQueue(id, use),
      counters: this.countersOf(member, id),
      mailbox: this.mailboxOf(member).address,
    }));
    return { guard: guard.address, backlog: backlog.address, members };
  }

  courierArgs(id: number, use?: QueueUse): CourierArgs {
    const members = this.bond.present.map((member) => ({
      queue: member.lent.txQueue(id, use),
      mailbox: this.mailboxOf(member).address,
    }));
    return { guard: this.sending[id].address, members };
  }

  /** The receive queues that a transmit queue's thread looks after. */
  mindedBy(txQueue: number): LacpRxArgs[] {
    const { rx, tx } = this.setup;
    return rx.filter(({ id }) => id % tx.length === txQueue).map(({ id }) => this.rxArgs(id));
  }

  /** Makes the main thread's queues, unless it has them. */
  async open(): Promise<void> {
    if (this.standIns) return;
    this.opening ??= this.makeStandIns().finally(() => {
      this.opening = undefined;
    });
    await this.opening;
  }

  /** A member's queues have changed. When this resolves, the main thread has none of the old ones. */
  async release(): Promise<void> {
    this.standIns = undefined;
    this.isOutdated = true;
    await this.opening?.catch(() => {});
  }

  /** Receives from the queues whose owners have not come since the last time. */
  collect(now: number): void {
    for (const [id, queue] of this.receiving.entries()) {
      const { guard } = queue;
      if (guard.visited) queue.visitedAt = now;
      guard.visited = false;
      guard.unattended = now - queue.visitedAt >= UNATTENDED_MS;
      if (queue.visitedAt !== now) this.standIns?.receivers[id].standIn(BURSTS_PER_ROUND);
    }
  }

  take(member: BondMember): Uint8Array[] {
    const frames: Uint8Array[] = [];
    emptyRing(this.mailboxOf(member).inbox, (m) => frames.push(mbuf.toBytes(m)));
    return frames;
  }

  /** Frames that find no mbuf are lost, as they might be on the wire. */
  post(member: BondMember, frames: readonly Uint8Array[]): void {
    if (frames.length === 0) return;
    const mailbox = this.mailboxOf(member);
    const burst = new Burst(frames.length);
    // What has not gone by now is out of date.
    emptyRing(mailbox.outbox);
    for (const m of frames.map((frame) => this.setup.pool.fromBytes(frame))) if (m !== 0) burst.push(m);
    mailbox.outbox.enqueueBurst(burst);
    mailbox.posted = true;
    burst.destroy();
  }

  /** Sends what has been posted, unless an owner of a transmit queue can be expected to. */
  dispatch({ urgent = false } = {}): void {
    const hasMail = (): boolean => [...this.mailboxes.values()].some(({ posted }) => posted);
    if (urgent || this.isMailLate || !this.sending.some(({ visited }) => visited))
      for (const courier of this.standIns?.couriers ?? []) if (hasMail()) courier.standIn();
    for (const guard of this.sending) guard.visited = false;
    this.isMailLate = hasMail();
    // The lcores have more use for the pool than this thread.
    Mempool.flushCaches();
  }

  /** No thread may have a queue of the bond's any more. */
  destroy(): void {
    for (const mailbox of this.mailboxes.values()) mailbox.destroy();
    for (const [id, { guard, backlog }] of this.receiving.entries()) {
      new QueueCounters(this.countersOf(this.bond.present[0], id)).addFiltered(emptyRing(backlog));
      backlog.destroy();
      arena.free(guard.address);
    }
    for (const guard of this.sending) arena.free(guard.address);
  }

  /** A bond's counts are its members'. */
  private countersOf(member: BondMember | undefined, queue: number): number {
    return (member?.lent.setup ?? this.setup).rx[queue].counters;
  }

  private async makeStandIns(): Promise<void> {
    const { rx, tx } = this.setup;
    this.isOutdated = false;
    const [receivers, couriers] = await Promise.all([
      Promise.all(rx.map(({ id }) => lacpRx(this.rxArgs(id)))),
      Promise.all(tx.map(({ id }) => openCourier(this.courierArgs(id)))),
    ]);
    if (!this.isOutdated) this.standIns = { receivers, couriers };
  }
}
