import { closeSync, fstatSync, openSync, readdirSync, readSync } from "node:fs";
import { join } from "node:path";
import { BurstlineError } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import type { Dma } from "@burstline/emulator";
import { mapOver } from "@burstline/linux/internal";
import { pageSize, pointerTo } from "@burstline/linux/kit";
import { HUGE_PAGE, HUGE_PAGE_BITS, HUGE_PAGE_FOLDER } from "./huge-pages.ts";

const SLOTS_AT_ONCE = 16;
const PAGEMAP_ENTRY = 8n;
const FRAME_NUMBER_BITS = 55;

interface Page {
  /** In the arena. */
  readonly address: number;
  /** Its physical address, in huge pages. */
  readonly frame: number;
}

/**
 * The program's huge pages, by the physical addresses that it gives the card. Each is a file, which is mapped here
 * too; our own pagemap then says where it lies. A page that we hold cannot be given to anyone else.
 */
export class PhysicalMemory implements Dma {
  private readonly pagemap = openSync("/proc/self/pagemap", "r");
  private readonly byInode = new Map<number, Page>();
  private readonly byFrame = new Map<number, number>();
  private readonly freeSlots: number[] = [];

  resolve(low: number, high: number, length: number): number {
    if (high >>> 19 !== 0) return 0;
    const frame = (high << (32 - HUGE_PAGE_BITS)) | (low >>> HUGE_PAGE_BITS);
    const offset = low & (HUGE_PAGE - 1);
    if (!this.byFrame.has(frame)) this.scan();
    const page = this.byFrame.get(frame);
    if (page === undefined) return 0;
    const whole = offset + length <= HUGE_PAGE || this.byFrame.get(frame + 1) === page + HUGE_PAGE;
    return whole ? page + offset : 0;
  }

  /** Maps the pages that the program has taken since the last time, and lets go of those that it has freed. */
  private scan(): void {
    const gone = new Map(this.byInode);
    for (const name of readdirSync(HUGE_PAGE_FOLDER)) {
      const fd = openIfThere(join(HUGE_PAGE_FOLDER, name));
      if (fd === undefined) continue;
      const { ino, size, blocks } = fstatSync(fd);
      if (!gone.delete(ino) && size === HUGE_PAGE && blocks > 0) this.map(ino, fd);
      closeSync(fd);
    }
    for (const [inode, { address, frame }] of gone) {
      this.byInode.delete(inode);
      this.byFrame.delete(frame);
      mapOver({ address, length: HUGE_PAGE }, undefined);
      this.freeSlots.push(address);
    }
  }

  private map(inode: number, fd: number): void {
    const address = this.takeSlot();
    mapOver({ address, length: HUGE_PAGE }, fd);
    // The pagemap shows only a page that has been touched.
    ordering.acquire(address);
    const entry = Buffer.alloc(Number(PAGEMAP_ENTRY));
    readSync(this.pagemap, entry, 0, entry.length, (pointerTo(address) / BigInt(pageSize())) * PAGEMAP_ENTRY);
    const frame = Number(BigInt.asUintN(FRAME_NUMBER_BITS, entry.readBigUInt64LE())) / (HUGE_PAGE / pageSize());
    if (frame === 0) throw new BurstlineError("EPERM", "the kernel does not show physical addresses to this process");
    this.byInode.set(inode, { address, frame });
    this.byFrame.set(frame, address);
  }

  /** A huge page needs an aligned address in the process, and the arena's own start is not one. */
  private takeSlot(): number {
    if (this.freeSlots.length === 0) {
      const size = (SLOTS_AT_ONCE + 1) * HUGE_PAGE;
      const block = arena.allocate(size, { uninitialized: true, purpose: "the program's huge pages" });
      const first = block + Number(BigInt.asUintN(HUGE_PAGE_BITS, -pointerTo(block)));
      for (let slot = 0; slot < SLOTS_AT_ONCE; slot++) this.freeSlots.push(first + slot * HUGE_PAGE);
    }
    return this.freeSlots.shift() as number;
  }
}

function openIfThere(path: string): number | undefined {
  try {
    return openSync(path, "r+");
  } catch {
    return undefined;
  }
}
