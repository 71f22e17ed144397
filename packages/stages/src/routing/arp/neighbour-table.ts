import { BurstlineError } from "@burstline/config";
import { arena, ethernet, ordering } from "@burstline/core";
import { FlowTable } from "@burstline/tables";
import { TICKS_PER_SECOND } from "../../ticks.ts";
import { sameMac } from "../addresses.ts";

const { i32 } = arena;

const LIFETIME = 60 * TICKS_PER_SECOND;
/** From this age on, a neighbour in use is asked again each second, and traffic goes on meanwhile. */
const REFRESH_AGE = LIFETIME / 2;
const OVERHEARD_CAPACITY = 1024;

enum Header {
  /** Moves on when a neighbour in use gets an address, or a new one. */
  Generation = 0,
  Wanted = 4,
  Overheard = 8,
  Length = 12,
}

enum Entry {
  Port = 0,
  Address = 4,
  /** The key ends here, and the value starts. */
  Mac = 8,
  ConfirmedAt = 16,
  AskedAt = 20,
  Length = 24,
}

/** What ARP has learnt, for all streams and lcores. Have the pipeline `keep` it, and it outlasts a reload. */
export class NeighbourTable {
  readonly address: number;

  private constructor(address: number) {
    this.address = address;
  }

  static create({ capacity = 16_384 }: { readonly capacity?: number } = {}): NeighbourTable {
    const shape = { keySize: Entry.Mac, valueSize: Entry.Length - Entry.Mac, timeout: LIFETIME };
    // Hosts that only asked for us have a table of their own, so that a flood of them leaves room for next hops.
    const tables = [capacity, OVERHEARD_CAPACITY].map((size) => FlowTable.create({ ...shape, capacity: size }).address);
    const address = arena.allocate(Header.Length, { purpose: "neighbours" });
    i32.set(tables, (address + Header.Wanted) >> 2);
    return new NeighbourTable(address);
  }

  destroy(): void {
    for (const table of [Header.Wanted, Header.Overheard]) FlowTable.at(i32[(this.address + table) >> 2]).destroy();
    arena.free(this.address);
  }
}

export function addressOfTable(neighbours: NeighbourTable): number {
  if (neighbours?.address > 0) return neighbours.address;
  throw new BurstlineError("EINVAL", "neighbours must be a NeighbourTable");
}

/**
 * One stage's way into a `NeighbourTable`. Two lcores may overwrite each other's change to an entry, but whoever does
 * so is about to ask, and the answer puts it right.
 */
export class Neighbours {
  /** Where `find` leaves the MAC address. */
  readonly mac: number;
  private readonly header: number;
  private readonly entry: number;
  private readonly wanted: FlowTable;
  private readonly overheard: FlowTable;

  constructor(header: number, allocate: (bytes: number) => number) {
    this.header = header;
    this.entry = allocate(Entry.Length);
    this.mac = this.entry + Entry.Mac;
    this.wanted = FlowTable.at(i32[(header + Header.Wanted) >> 2]);
    this.overheard = FlowTable.at(i32[(header + Header.Overheard) >> 2]);
  }

  hasChangedSince(generation: number): boolean {
    return i32[(this.header + Header.Generation) >> 2] !== generation;
  }

  generation(): number {
    return ordering.acquire(this.header + Header.Generation);
  }

  /** Notes a neighbour's MAC address, if it is known or wanted, or if it `introduces` itself. */
  learn(port: number, address: number, mac: number, introduces: boolean, now: number): void {
    const key = this.keyFor(port, address);
    const isWanted = this.wanted.lookup(key, this.mac, now);
    if (!isWanted && !introduces && !this.overheard.lookup(key, this.mac, now)) return;
    const isNews = isWanted && (this.age(now) >= LIFETIME || !sameMac(this.mac, mac));
    ethernet.copyAddress(this.mac, mac);
    i32[(key + Entry.ConfirmedAt) >> 2] = i32[(key + Entry.AskedAt) >> 2] = now;
    (isWanted ? this.wanted : this.overheard).set(key, this.mac, now);
    if (isNews) ordering.signal(this.header + Header.Generation);
  }

  /** True if the neighbour's MAC address is known. */
  find(port: number, address: number, now: number): boolean {
    const key = this.keyFor(port, address);
    if (this.wanted.lookup(key, this.mac, now)) return this.age(now) < LIFETIME;
    if (!this.overheard.lookup(key, this.mac, now) || this.age(now) >= LIFETIME) return false;
    if (this.wanted.set(key, this.mac, now)) this.overheard.delete(key);
    return true;
  }

  /** True if the caller should ask again for the neighbour that it has just found. */
  claimRefresh(now: number): boolean {
    const askedAt = (this.entry + Entry.AskedAt) >> 2;
    if (this.age(now) < REFRESH_AGE || now - i32[askedAt] < TICKS_PER_SECOND) return false;
    i32[askedAt] = now;
    return this.wanted.set(this.entry, this.mac, now);
  }

  /** Has `learn` take the answer to a request that is about to go out. */
  expect(port: number, address: number, now: number): void {
    const key = this.keyFor(port, address);
    if (this.wanted.lookup(key, this.mac, now)) return;
    i32[(key + Entry.ConfirmedAt) >> 2] = now - LIFETIME;
    this.wanted.set(key, this.mac, now);
  }

  forget(port: number, address: number): void {
    this.wanted.delete(this.keyFor(port, address));
  }

  private keyFor(port: number, address: number): number {
    i32[(this.entry + Entry.Port) >> 2] = port;
    i32[(this.entry + Entry.Address) >> 2] = address;
    return this.entry;
  }

  private age(now: number): number {
    return now - i32[(this.entry + Entry.ConfirmedAt) >> 2];
  }
}
