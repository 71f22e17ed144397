import { arena, ordering } from "@burstline/core";
import { Window, WindowTable } from "./layout.ts";

const { u8, i32, view } = arena;

export const GRANULE = 1 << WindowTable.Shift;
export const TABLE_BYTES = WindowTable.Entries * Window.Size;

/** The main thread's side of a table of windows. */
export class Windows {
  readonly table: number;

  constructor(table: number) {
    this.table = table;
  }

  /** For the granule that has `at`. An entry cannot change under an lcore, so the first window to want one keeps it. */
  announce(at: number, start: number, length: number, address: number): void {
    const window = this.entryOf(at);
    if (i32[(window + Window.Length) >> 2] !== 0) return;
    view.setBigUint64(window + Window.Start, BigInt(start), true);
    i32[(window + Window.Address) >> 2] = address;
    ordering.publish(window + Window.Length, length);
  }

  /** Where in the arena a range lies. Zero unless one window has all of it. */
  find(start: number, length: number): number {
    const window = this.entryOf(start);
    const offset = start - Number(view.getBigUint64(window + Window.Start, true));
    const isInside = offset >= 0 && offset + length <= i32[(window + Window.Length) >> 2];
    return isInside ? i32[(window + Window.Address) >> 2] + offset : 0;
  }

  /** No lcore may be looking. */
  clear(): void {
    u8.fill(0, this.table, this.table + TABLE_BYTES);
  }

  private entryOf(address: number): number {
    return this.table + (Math.floor(address / GRANULE) % WindowTable.Entries) * Window.Size;
  }
}
