import { arena, copyBytes, ordering } from "@burstline/core";
import { PeerMemory } from "@burstline/linux/kit";
import { Access, Iotlb, IotlbEntry } from "./iotlb.ts";
import { Window, WindowTable } from "./layout.ts";
import { MAX_ADDRESS, type MemoryMap, OVERLAP, type Region, WINDOW_BYTES, WindowWish } from "./memory-map.ts";
import { GRANULE } from "./windows.ts";

const { u8, i32, f64, view } = arena;

/** Offsets in a view are small integers to V8. */
const VIEW_BYTES = 1 << 30;

export enum Reach {
  Done,
  /** The IOTLB has no entry for the cursor's address. */
  Missed,
  Outside,
}

export interface CursorListener {
  /** A window has been wished for. */
  wished(): void;
  translated(): void;
}

function copyBetween(to: DataView, at: number, from: DataView, start: number, length: number): void {
  let done = 0;
  for (; done + 16 <= length; done += 16) {
    to.setInt32(at + done, from.getInt32(start + done, true), true);
    to.setInt32(at + done + 4, from.getInt32(start + done + 4, true), true);
    to.setInt32(at + done + 8, from.getInt32(start + done + 8, true), true);
    to.setInt32(at + done + 12, from.getInt32(start + done + 12, true), true);
  }
  for (; done < length; done++) to.setUint8(at + done, from.getUint8(start + done));
}

/** How plain code reaches any byte of a guest. Addresses pass in fields, since V8 would box them as arguments. */
export class GuestCursor {
  /** As a descriptor gives it. */
  address = 0.5;
  /** What was last wanted there. */
  wanted: Access = Access.Read;
  /** The address behind the IOMMU. */
  private physical = 0.5;
  private readonly regions: readonly Region[];
  private readonly views: (DataView | undefined)[][];
  private readonly windows: number;
  private readonly iotlb: Iotlb | undefined;
  private readonly listener: CursorListener;

  constructor({ regions, windows }: MemoryMap, iotlb: number | undefined, listener: CursorListener) {
    this.regions = regions;
    this.views = regions.map(({ length }) => Array.from({ length: Math.ceil(length / VIEW_BYTES) }, () => undefined));
    this.windows = windows;
    this.iotlb = iotlb === undefined ? undefined : new Iotlb(iotlb);
    this.listener = listener;
  }

  /** Copies between the arena and the guest, in the direction that `access` has for the guest, and moves on. */
  copy(access: Access, near: number, length: number): Reach {
    for (let done = 0; done < length; ) {
      const most = this.translate(access, length - done);
      if (most === 0) return this.address < MAX_ADDRESS ? Reach.Missed : Reach.Outside;
      const moved = this.copyByWindow(access, near + done, most) || this.copyByView(access, near + done, most);
      if (moved === 0) return Reach.Outside;
      this.address += moved;
      done += moved;
    }
    return Reach.Done;
  }

  /** How much of `length` is in one piece. Zero if the IOTLB has to be asked. */
  translate(access: Access, length: number): number {
    const { iotlb } = this;
    this.physical = this.address;
    if (iotlb === undefined) return length;
    this.wanted = access;
    iotlb.sought = this.address;
    const entry = iotlb.find(access);
    if (entry === 0) return 0;
    this.listener.translated();
    this.physical = f64[entry + IotlbEntry.Target] + (this.address - f64[entry + IotlbEntry.Start]);
    return Math.min(length, f64[entry + IotlbEntry.End] - this.address) | 0;
  }

  private copyByWindow(access: Access, near: number, most: number): number {
    const window = this.windows + ((this.physical / GRANULE) & (WindowTable.Entries - 1)) * Window.Size;
    if (i32[(window + Window.Length) >> 2] === 0) return 0;
    const size = ordering.acquire(window + Window.Length);
    const start = (i32[window >> 2] >>> 0) + i32[(window >> 2) + 1] * 2 ** 32;
    const offset = this.physical - start;
    if (offset < 0 || offset >= size) return 0;
    const far = i32[(window + Window.Address) >> 2] + (offset | 0);
    const length = Math.min(most, size - offset) | 0;
    if (access === Access.Read) copyBytes(near, far, length);
    else copyBytes(far, near, length);
    return length;
  }

  private copyByView(access: Access, near: number, most: number): number {
    for (let index = 0; index < this.regions.length; index++) {
      const region = this.regions[index];
      const offset = this.physical - region.start;
      if (offset < 0 || offset >= region.length) continue;
      this.wish(region.wishes + (Math.floor(this.physical / WINDOW_BYTES) - Math.floor(region.start / WINDOW_BYTES)));
      const part = (offset / VIEW_BYTES) | 0;
      const far = this.views[index][part] ?? this.makeView(index, part);
      const at = (offset - part * VIEW_BYTES) | 0;
      const length = Math.min(most, region.length - offset) | 0;
      if (access === Access.Read) copyBetween(view, near, far, at, length);
      else copyBetween(far, at, view, near, length);
      return length;
    }
    return 0;
  }

  private wish(at: number): void {
    if (
      u8[at] !== WindowWish.None ||
      Atomics.compareExchange(u8, at, WindowWish.None, WindowWish.Made) !== WindowWish.None
    )
      return;
    this.listener.wished();
  }

  private makeView(index: number, part: number): DataView {
    const { pointer, length } = this.regions[index];
    const offset = part * VIEW_BYTES;
    const made = new DataView(PeerMemory.view(pointer + offset, Math.min(VIEW_BYTES + OVERLAP, length - offset)));
    this.views[index][part] = made;
    return made;
  }
}
