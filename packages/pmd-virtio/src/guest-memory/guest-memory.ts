// A guest may have far more memory than the arena spans. All of it is mapped outside the arena, where only plain code
// reaches it. The parts that packets turn out to use are laid into the arena too, as windows for the kernels.
import { BurstlineError, within } from "@burstline/config";
import { arena } from "@burstline/core";
import { PeerMemory } from "@burstline/linux/kit";
import { refuse } from "../vhost-user/messages.ts";
import { MAX_ADDRESS, type MemoryMap, OVERLAP, type Region, WINDOW_BYTES, WindowWish } from "./memory-map.ts";
import { GRANULE, TABLE_BYTES, Windows } from "./windows.ts";

const { u8 } = arena;

const MAX_BYTES = 2 ** 42;

/** For all guests together. The rest of the arena is left to the program. */
let spareBytes = u8.length / 2;

export interface RegionRequest {
  readonly guestAddress: bigint;
  readonly size: bigint;
  readonly userAddress: bigint;
  readonly fileOffset: bigint;
}

interface Mapped extends Region {
  readonly userAddress: bigint;
  readonly file: PeerMemory;
}

function windowsIn(start: number, length: number): number {
  return Math.ceil(((start % WINDOW_BYTES) + length) / WINDOW_BYTES);
}

function check(requests: readonly RegionRequest[]): void {
  if (requests.reduce((sum, { size }) => sum + size, 0n) > MAX_BYTES) refuse("its regions have more than 4 TB");
  for (const [index, { guestAddress, size }] of requests.entries()) {
    if (guestAddress + size > MAX_ADDRESS) refuse(`region ${index} ends above 2^52`);
    const other = requests.findIndex(
      (one) => one.guestAddress < guestAddress + size && guestAddress < one.guestAddress + one.size,
    );
    if (other >= 0 && other < index) refuse(`regions ${other} and ${index} overlap`);
  }
}

/** The main thread's hold on one table of a guest's memory. It never touches the pages themselves. */
export class GuestMemory {
  readonly windows: Windows;
  private readonly regions: Mapped[] = [];
  private windowBytes = 0;

  /** Takes each descriptor that it uses out of the list. */
  constructor(requests: readonly RegionRequest[], descriptors: number[], lost: () => void) {
    check(requests);
    const wishes = requests.map(({ guestAddress, size }) => windowsIn(Number(guestAddress), Number(size)));
    let next = TABLE_BYTES;
    const table = arena.allocate(TABLE_BYTES + wishes.reduce((sum, count) => sum + count, 0), {
      purpose: "a guest's memory",
    });
    this.windows = new Windows(table);
    try {
      for (const [index, { guestAddress, size, userAddress, fileOffset }] of requests.entries()) {
        const file = within(
          `region ${index}`,
          () => new PeerMemory(descriptors[0], Number(fileOffset), Number(size), lost),
        );
        descriptors.shift();
        const { pointer, length } = file;
        this.regions.push({
          start: Number(guestAddress),
          length,
          pointer,
          wishes: table + next,
          userAddress,
          file,
        });
        next += wishes[index];
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get map(): MemoryMap {
    const regions = this.regions.map(({ start, length, pointer, wishes }) => ({ start, length, pointer, wishes }));
    return { regions, windows: this.windows.table };
  }

  /** What the guest calls the parts of a range of the front end's own addresses. `skipped` is how far in each begins. */
  fromUser(address: bigint, size: bigint): { skipped: bigint; start: number; length: number }[] {
    return this.regions.flatMap(({ start, length, userAddress }) => {
      const from = address > userAddress ? address : userAddress;
      const [offset, left] = [Number(from - userAddress), Number(address + size - from)];
      const part = { skipped: from - address, start: start + offset, length: Math.min(left, length - offset) };
      return part.length > 0 ? [part] : [];
    });
  }

  /** Where a range lies outside the arena and, if there is room, in it. Undefined unless one region has all of it. */
  place(address: number, length: number): { pointer: number; address: number } | undefined {
    const region = this.regionOf(address, length);
    if (!region) return undefined;
    this.openWindow(region, windowsIn(region.start, address - region.start + 1) - 1);
    return { pointer: region.pointer + address - region.start, address: this.windows.find(address, length) };
  }

  readIndex(address: number): number {
    const region = this.regionOf(address, 2);
    return region?.file.read(address - region.start, 2).readUInt16LE() ?? 0;
  }

  /** Opens the windows that lcores have asked for. False if none has opened. */
  grantWishes(): boolean {
    const before = this.windowBytes;
    for (const region of this.regions) {
      const wishes = u8.subarray(region.wishes, region.wishes + windowsIn(region.start, region.length));
      for (let at = wishes.indexOf(WindowWish.Made); at >= 0; at = wishes.indexOf(WindowWish.Made, at + 1))
        this.openWindow(region, at);
    }
    return this.windowBytes > before;
  }

  /** No lcore may be using it. */
  close(): void {
    for (const { file } of this.regions.splice(0)) file.close();
    spareBytes += this.windowBytes;
    arena.free(this.windows.table);
  }

  private regionOf(address: number, size: number): Mapped | undefined {
    return this.regions.find(({ start, length }) => address >= start && address + size <= start + length);
  }

  /** Where that cannot be done, the plain path goes on serving. */
  private openWindow(region: Mapped, index: number): void {
    if (u8[region.wishes + index] === WindowWish.Answered) return;
    u8[region.wishes + index] = WindowWish.Answered;
    const aligned = region.start - (region.start % WINDOW_BYTES) + index * WINDOW_BYTES;
    const start = Math.max(aligned, region.start);
    const length = Math.min(aligned + WINDOW_BYTES + OVERLAP, region.start + region.length) - start;
    // A guest stops at two thirds of what the others have left, so that there is some for the next.
    if (length > spareBytes || this.windowBytes > 2 * spareBytes || region.file.pageSize > WINDOW_BYTES) return;
    try {
      const address = region.file.layIntoArena(start - region.start, length);
      const end = Math.min(aligned + WINDOW_BYTES, start + length);
      for (let at = start - (start % GRANULE); at < end; at += GRANULE)
        this.windows.announce(at, start, length, address);
      spareBytes -= length;
      this.windowBytes += length;
    } catch (error) {
      if (!(error instanceof BurstlineError)) throw error;
    }
  }
}
