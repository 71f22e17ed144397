// What the main thread, which runs LACP, shares with the threads that use a bond's queues.
import { arena, Burst, type Mbuf, ordering, type Recipe, Ring } from "@burstline/core";

const { i32 } = arena;
const { acquire, claim, publish, sleepOn } = ordering;

/** A cache line, so that no two lcores write to the same one. */
const BLOCK_SIZE = 64;
/** Slow-protocol frames that may wait in each direction, for one member. */
const MAILBOX_SIZE = 32;

/** A member's part in a queue of the bond. */
export interface MemberQueue<Queue> {
  readonly queue: Recipe<Queue>;
  /** The address of its `Mailbox`. */
  readonly mailbox: number;
}

enum GuardWord {
  Holder,
  Visited,
  Unattended,
  HasBacklog,
}

enum Holder {
  Nobody,
  Owner,
  StandIn,
}

const WAIT_MS = 0.05;
const TABLE_SIZE = 4 * MAILBOX_SIZE;

/**
 * A queue of the bond belongs to one thread of the application, its owner. But there may be none, as for a receive queue
 * under txonly, and LACPDUs must pass all the same. So another thread may stand in, and this keeps the two apart.
 */
export class QueueGuard {
  readonly address: number;
  /** For whoever has the queue, who leaves them empty. */
  readonly slowFrames: Burst;
  readonly otherFrames: Burst;
  private readonly holder: number;
  private readonly first: number;

  static allocate(): number {
    return arena.allocate(BLOCK_SIZE + 2 * TABLE_SIZE, { purpose: "a bond's queue" });
  }

  constructor(address: number) {
    this.address = address;
    this.holder = address + 4 * GuardWord.Holder;
    this.first = address >> 2;
    this.slowFrames = new Burst(MAILBOX_SIZE, address + BLOCK_SIZE);
    this.otherFrames = new Burst(MAILBOX_SIZE, address + BLOCK_SIZE + TABLE_SIZE);
  }

  /** False while a stand-in has the queue. An owner that has it already is one whose thread died there. */
  tryEnter(): boolean {
    i32[this.first + GuardWord.Visited] = 1;
    return claim(this.holder, Holder.Nobody, Holder.Owner) || acquire(this.holder) === Holder.Owner;
  }

  enter(): void {
    while (!this.tryEnter()) sleepOn(this.holder, Holder.StandIn, WAIT_MS);
  }

  leave(): void {
    publish(this.holder, Holder.Nobody);
  }

  /** A stand-in never waits. */
  tryStandIn(): boolean {
    return claim(this.holder, Holder.Nobody, Holder.StandIn);
  }

  /** Whether the owner has come since the main thread last cleared this. */
  get visited(): boolean {
    return i32[this.first + GuardWord.Visited] !== 0;
  }

  set visited(visited: boolean) {
    i32[this.first + GuardWord.Visited] = Number(visited);
  }

  /** A receive queue has been without its owner for so long that it probably has none. */
  get unattended(): boolean {
    return i32[this.first + GuardWord.Unattended] !== 0;
  }

  set unattended(unattended: boolean) {
    i32[this.first + GuardWord.Unattended] = Number(unattended);
  }

  /** A stand-in has put frames aside for the owner. */
  get hasBacklog(): boolean {
    return i32[this.first + GuardWord.HasBacklog] !== 0;
  }

  set hasBacklog(has: boolean) {
    i32[this.first + GuardWord.HasBacklog] = Number(has);
  }
}

/** Frees what is in the ring, after `look` has seen each frame. Returns how many there were. */
export function emptyRing(ring: Ring, look?: (m: Mbuf) => void): number {
  if (ring.count === 0) return 0;
  const burst = new Burst(ring.capacity);
  const count = ring.dequeueBurst(burst);
  for (let index = 0; index < count; index++) look?.(burst.at(index));
  burst.destroy();
  return count;
}

enum MailboxWord {
  Collecting,
  Distributing,
  Posted,
  Inbox,
  Outbox,
}

/** One member's slow-protocol frames, on their way between its queues and the main thread. */
export class Mailbox {
  readonly address: number;
  readonly inbox: Ring;
  readonly outbox: Ring;
  private readonly first: number;

  static create(name: string): Mailbox {
    const address = arena.allocate(BLOCK_SIZE, { purpose: "a bond's member" });
    i32[(address >> 2) + MailboxWord.Inbox] = Ring.create(`${name}_in`, { capacity: MAILBOX_SIZE }).address;
    i32[(address >> 2) + MailboxWord.Outbox] = Ring.create(`${name}_out`, { capacity: MAILBOX_SIZE }).address;
    return new Mailbox(address);
  }

  constructor(address: number) {
    this.address = address;
    this.first = address >> 2;
    this.inbox = Ring.at(i32[this.first + MailboxWord.Inbox]);
    this.outbox = Ring.at(i32[this.first + MailboxWord.Outbox]);
  }

  /** Whether the member's other frames go to the application. */
  get collecting(): boolean {
    return i32[this.first + MailboxWord.Collecting] !== 0;
  }

  set collecting(collecting: boolean) {
    publish(this.address + 4 * MailboxWord.Collecting, Number(collecting));
  }

  /** The address of a word that is zero unless the member may send the application's frames. */
  get gate(): number {
    return this.address + 4 * MailboxWord.Distributing;
  }

  set distributing(distributing: boolean) {
    publish(this.gate, Number(distributing));
  }

  /** The outbox may have frames. This costs an lcore less than to ask the ring. */
  get posted(): boolean {
    return i32[this.first + MailboxWord.Posted] !== 0;
  }

  set posted(posted: boolean) {
    publish(this.address + 4 * MailboxWord.Posted, Number(posted));
  }

  clear(): void {
    emptyRing(this.inbox);
    emptyRing(this.outbox);
  }

  destroy(): void {
    this.clear();
    this.inbox.destroy();
    this.outbox.destroy();
    arena.free(this.address);
  }
}
