import { arena, copyBytes } from "@burstline/core";
import { lock, unlock } from "@burstline/core/internal";
import { absorb, avalanche } from "@burstline/tables/internal";
import { type Conflict, compare, isComplete, nextPage, pageSlot, store } from "./datagram.ts";
import type { Fragment } from "./fragment.ts";
import { add, BLOCK_SIZE, CHAINS, Datagram, get, Key, Link, Page, SENDERS, Sender, set, Table } from "./layout.ts";

const { u8 } = arena;

/**
 * IPv4's identifications soon come round again, and a new datagram would be joined to the remains of an old one (RFC
 * 4963). So a datagram is stale once its sender has begun this many more.
 */
const MAX_DISTANCE = 16_384;

/** What `join` gives in the place of a datagram. */
export enum Fate {
  Kept = 0,
  Duplicate = -1,
  Overlap = -2,
  Inconsistent = -3,
  NoRoom = -4,
}

/** Hears of the fragments that were waiting in a datagram which is given up. */
export type Loss = (why: Conflict | "evicted" | "timed-out", fragments: number) => void;

function append(head: number, link: number): void {
  const newest = get(head, Link.Previous);
  set(link, Link.Previous, newest);
  set(link, Link.Next, head);
  set(newest, Link.Next, link);
  set(head, Link.Previous, link);
}

function unlink(link: number): void {
  set(get(link, Link.Previous), Link.Next, get(link, Link.Next));
  set(get(link, Link.Next), Link.Previous, get(link, Link.Previous));
}

function hashWords(seed: number, start: number, end: number): number {
  let hash = seed;
  for (let at = start; at < end; at += 4) hash = absorb(hash, get(at, 0));
  return avalanche(hash) >>> 1;
}

function hasKey(datagram: number, key: number): boolean {
  for (let at = 0; at < Key.Length; at += 4) if (get(datagram + Datagram.Key, at) !== get(key, at)) return false;
  return true;
}

/**
 * One stage's way into a `FragmentTable`. A datagram that a method returns has left the table, and is the caller's to
 * read and then `free`: a thread that is being ended halts in the pool, so it must not go there with the lock.
 */
export class WaitingDatagrams {
  private readonly table: number;
  private readonly lose: Loss;

  constructor(table: number, lose: Loss) {
    this.table = table;
    this.lose = lose;
  }

  /** Copies a fragment in. Returns its datagram if that is now complete, or else its `Fate`. */
  join(fragment: Fragment, now: number, scratch: number): number {
    lock(this.table + Table.Lock);
    const result = this.joinLocked(fragment, now, scratch);
    unlock(this.table + Table.Lock);
    return result;
  }

  /**
   * Takes out up to `limit` of a port's datagrams whose deadline is before `time`. Returns the oldest, or 0, and each
   * leads to the next by its `NextInChain`.
   */
  takeOverdue(port: number, time: number, limit: number): number {
    const head = this.table + Table.Datagrams;
    let first = 0;
    let last = 0;
    lock(this.table + Table.Lock);
    for (let link = get(head, Link.Next), left = limit; link !== head && left > 0; ) {
      const datagram = link - Datagram.ByAge;
      if (get(datagram, Datagram.Deadline) >= time) break;
      link = get(link, Link.Next);
      if (get(datagram + Datagram.Key, Key.Port) !== port) continue;
      this.remove(datagram);
      if (last === 0) first = datagram;
      else set(last, Datagram.NextInChain, datagram);
      last = datagram;
      left--;
    }
    unlock(this.table + Table.Lock);
    return first;
  }

  free(datagram: number): void {
    lock(this.table + Table.Lock);
    this.freeBlocks(datagram);
    unlock(this.table + Table.Lock);
  }

  get isEmpty(): boolean {
    const head = this.table + Table.Datagrams;
    return get(head, Link.Next) === head;
  }

  private joinLocked(fragment: Fragment, now: number, scratch: number): number {
    const { offset, size } = fragment;
    const pages = ((offset + size - 1) >> Page.Bits) - (offset >> Page.Bits) + 1;
    if (!this.makeRoom(1 + pages)) return Fate.NoRoom;
    const datagram = this.datagramFor(fragment.key, now);
    const fit = compare(datagram, fragment, scratch);
    if (fit === "duplicate") return Fate.Duplicate;
    if (fit !== "new") {
      this.giveUp(datagram, fit);
      return fit === "overlap" ? Fate.Overlap : Fate.Inconsistent;
    }
    for (let at = offset; at < offset + size; at = nextPage(at)) this.providePage(datagram, at);
    store(datagram, fragment);
    if (!isComplete(datagram)) return Fate.Kept;
    this.remove(datagram);
    return datagram;
  }

  /** The oldest datagram goes. But a sender that has over a quarter of the table pays first, as it is flooding it. */
  private makeRoom(blocks: number): boolean {
    const { table } = this;
    while (get(table, Table.FreeCount) < blocks) {
      // Other lcores may have all the rest in hand.
      if (this.isEmpty) return false;
      const heaviest = get(table, Table.Heaviest);
      const floods = get(heaviest, Sender.Blocks) > get(table, Table.BlockCount) >> 2;
      const oldest = get(floods ? heaviest + Sender.Datagrams : table + Table.Datagrams, Link.Next);
      this.giveUp(oldest - (floods ? Datagram.BySender : Datagram.ByAge), "evicted");
    }
    return true;
  }

  private datagramFor(key: number, now: number): number {
    const { table } = this;
    const hash = hashWords(get(table, Table.Seed), key, key + Key.Length);
    const chain = table + CHAINS + 4 * (hash % get(table, Table.ChainCount));
    let datagram = get(chain, 0);
    while (datagram !== 0 && !hasKey(datagram, key)) datagram = get(datagram, Datagram.NextInChain);
    if (datagram !== 0) {
      const distance = (get(get(datagram, Datagram.Sender), Sender.Serial) - get(datagram, Datagram.Serial)) | 0;
      if (distance <= MAX_DISTANCE || (get(key, Key.Kind) & 0xf) === 6) return datagram;
      this.giveUp(datagram, "timed-out");
    }
    return this.begin(key, chain, now);
  }

  private begin(key: number, chain: number, now: number): number {
    const { table } = this;
    const hash = hashWords(get(table, Table.Seed), key + Key.Source, key + Key.Destination);
    const sender = table + Table.Senders + Sender.Length * (hash % SENDERS);
    const datagram = this.takeBlock(sender);
    u8.fill(0, datagram + Datagram.NextInChain, datagram + Datagram.Headers);
    copyBytes(datagram + Datagram.Key, key, Key.Length);
    add(sender, Sender.Serial, 1);
    set(datagram, Datagram.Sender, sender);
    set(datagram, Datagram.Serial, get(sender, Sender.Serial));
    set(datagram, Datagram.Deadline, now + get(table, Table.Timeout));
    set(datagram, Datagram.Blocks, 1);
    set(datagram, Datagram.Chain, chain);
    set(datagram, Datagram.NextInChain, get(chain, 0));
    set(chain, 0, datagram);
    append(table + Table.Datagrams, datagram + Datagram.ByAge);
    append(sender + Sender.Datagrams, datagram + Datagram.BySender);
    return datagram;
  }

  private providePage(datagram: number, offset: number): void {
    const slot = pageSlot(datagram, offset);
    if (get(slot, 0) !== 0) return;
    const page = this.takeBlock(get(datagram, Datagram.Sender));
    u8.fill(0, page + Page.Marks, page + BLOCK_SIZE);
    set(slot, 0, page);
    add(datagram, Datagram.Blocks, 1);
  }

  private remove(datagram: number): void {
    let pointer = get(datagram, Datagram.Chain);
    while (get(pointer, 0) !== datagram) pointer = get(pointer, 0) + Datagram.NextInChain;
    set(pointer, 0, get(datagram, Datagram.NextInChain));
    set(datagram, Datagram.NextInChain, 0);
    unlink(datagram + Datagram.ByAge);
    unlink(datagram + Datagram.BySender);
    add(get(datagram, Datagram.Sender), Sender.Blocks, 0 - get(datagram, Datagram.Blocks));
  }

  private giveUp(datagram: number, why: Parameters<Loss>[0]): void {
    this.lose(why, get(datagram, Datagram.Fragments));
    this.remove(datagram);
    this.freeBlocks(datagram);
  }

  private takeBlock(sender: number): number {
    const { table } = this;
    const block = get(table, Table.FreeList) || get(table, Table.Untouched);
    if (block === get(table, Table.Untouched)) add(table, Table.Untouched, BLOCK_SIZE);
    else set(table, Table.FreeList, get(block, 0));
    add(table, Table.FreeCount, -1);
    add(sender, Sender.Blocks, 1);
    if (get(sender, Sender.Blocks) > get(get(table, Table.Heaviest), Sender.Blocks)) set(table, Table.Heaviest, sender);
    return block;
  }

  private freeBlocks(datagram: number): void {
    for (let at = 0; at < get(datagram, Datagram.Furthest); at += Page.Size) {
      const page = get(pageSlot(datagram, at), 0);
      if (page !== 0) this.freeBlock(page);
    }
    this.freeBlock(datagram);
  }

  private freeBlock(block: number): void {
    set(block, 0, get(this.table, Table.FreeList));
    set(this.table, Table.FreeList, block);
    add(this.table, Table.FreeCount, 1);
  }
}
