import { within } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import type { Direction } from "@burstline/ethdev";
import { mapIntoArena, type Range, unmapFromArena } from "@burstline/linux";
import { checkCall, PeerMemory, sys } from "@burstline/linux/kit";
import { COOKIE, MASK_INTERRUPT, PortState, QueueState, RingField, type RingLayout, type RingPlace } from "./layout.ts";
import { Ring } from "./ring.ts";

const F_DUPFD_CLOEXEC = 1030;

const { i32 } = arena;
const { publish16 } = ordering;

/** Owns all that is shared with one peer. */
export class Connection {
  /** With the lengths that were agreed, which need not be whole pages. */
  readonly regions: Range[] = [];
  readonly rings: Record<Direction, RingLayout[]> = { rx: [], tx: [] };
  private readonly portState: number;
  private readonly mappings: Range[] = [];
  private readonly unsealed: PeerMemory[] = [];
  private readonly descriptors: number[] = [];

  constructor(portState: number) {
    this.portState = portState;
  }

  get sharedBytes(): number {
    return this.regions.reduce((sum, { length }) => sum + length, 0);
  }

  /** Closes the descriptor when the connection is released. */
  own(fd: number): number {
    this.descriptors.push(fd);
    return fd;
  }

  mapRegion(fd: number, length: number): number {
    const hints = { ENOMEM: "there is no memory, or no huge page, for a part of it" };
    const mapping = mapIntoArena(fd, 0, length, `region ${this.regions.length}`, hints);
    this.mappings.push(mapping);
    this.regions.push({ address: mapping.address, length });
    return mapping.address;
  }

  /** For memory that the peer can take away. Then `lost` is called. The descriptor stays the caller's. */
  mapUnsealedRegion(fd: number, length: number, lost: () => void): void {
    within(`region ${this.regions.length}`, () => {
      const copy = checkCall(sys.fcntl(fd, F_DUPFD_CLOEXEC, 0), "keep its descriptor");
      let memory: PeerMemory;
      try {
        memory = new PeerMemory(copy, 0, length, lost);
      } catch (error) {
        sys.close(copy);
        throw error;
      }
      this.unsealed.push(memory);
      this.regions.push({ address: memory.layIntoArena(0, length), length });
      PeerMemory.guardMainThread();
    });
  }

  /** A ring with buffers is our own, and is formatted here. */
  addRing(way: Direction, place: RingPlace): void {
    const { regions, portState } = this;
    const state = arena.allocate(QueueState.Size, { purpose: "a memif queue" });
    const layout = { ...place, regions, state, portState, generation: i32[(portState + PortState.Generation) >> 2] };
    this.rings[way].push(layout);
    if (!place.buffers) return;
    i32[(place.address + RingField.Cookie) >> 2] = COOKIE;
    new Ring(layout).describeOwnBuffers();
  }

  hasCookies(): boolean {
    return this.allRings.every(({ address }) => i32[(address + RingField.Cookie) >> 2] === COOKIE);
  }

  /** A server's last step. */
  resetRings(): void {
    for (const { address } of this.allRings) {
      publish16(address + RingField.Head, 0);
      publish16(address + RingField.Tail, 0);
    }
    this.maskInterrupts();
  }

  /** A client's last step. The server can then send before any lcore has polled. */
  offerBuffers(): void {
    this.maskInterrupts();
    for (const { address, size } of this.rings.rx) publish16(address + RingField.Head, size);
  }

  /** No lcore may be using the rings. */
  release(): void {
    for (const { state } of this.allRings) arena.free(state);
    for (const fd of this.descriptors) sys.close(fd);
    for (const mapping of this.mappings) unmapFromArena(mapping);
    for (const memory of this.unsealed) memory.close();
  }

  private get allRings(): RingLayout[] {
    return [...this.rings.rx, ...this.rings.tx];
  }

  private maskInterrupts(): void {
    for (const { address } of this.rings.rx) publish16(address + RingField.Flags, MASK_INTERRUPT);
  }
}
