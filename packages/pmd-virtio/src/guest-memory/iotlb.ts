// What a guest's IOMMU allows the device: ranges of I/O addresses, in order, each with the guest's address behind it.
import { arena } from "@burstline/core";

const { f64 } = arena;

/** The least that an IOMMU maps. */
export const IOTLB_PAGE = 4096;
const CAPACITY = 4096;

/** Doubles. The table begins with an entry whose first field is the number of the others. */
export enum IotlbEntry {
  Start = 0,
  End = 1,
  Target = 2,
  Access = 3,
  Fields = 4,
}

export enum Access {
  Read = 1,
  Write = 2,
}

/** Only the main thread changes it, and only while it has the lock of every ring. */
export class Iotlb {
  /** What `find` looks for. An argument would be boxed. */
  sought = 0.5;
  private readonly head: number;

  static allocate(): number {
    return arena.allocate(8 * IotlbEntry.Fields * (CAPACITY + 1), { purpose: "an IOTLB" });
  }

  constructor(address: number) {
    this.head = address >> 3;
  }

  /** The index in `f64` of the entry that allows this access at `sought`, or 0. */
  find(access: Access): number {
    const entry = this.firstEndingAfter();
    const covers = entry < this.end && f64[entry + IotlbEntry.Start] <= this.sought;
    return covers && f64[entry + IotlbEntry.Access] & access ? entry : 0;
  }

  /** The guest's address of a range that is in one piece there. Otherwise `sought` is where it is unknown or breaks. */
  translate(start: number, length: number, access: Access): number | "unknown" | "scattered" {
    let shift: number | undefined;
    for (this.sought = start; this.sought < start + length; ) {
      const entry = this.find(access);
      if (entry === 0) return "unknown";
      const here = f64[entry + IotlbEntry.Target] - f64[entry + IotlbEntry.Start];
      if (here !== (shift ?? here)) return "scattered";
      shift = here;
      this.sought = f64[entry + IotlbEntry.End];
    }
    return start + (shift ?? 0);
  }

  /** A full table starts afresh: what is still needed is asked for again. */
  add(start: number, length: number, target: number, access: number): void {
    this.remove(start, length);
    if (f64[this.head] === CAPACITY) this.clear();
    this.sought = start;
    const entry = this.firstEndingAfter();
    f64.copyWithin(entry + IotlbEntry.Fields, entry, this.end);
    f64.set([start, start + length, target, access], entry);
    f64[this.head]++;
  }

  /** Takes out, whole, each entry that the range touches. */
  remove(start: number, length: number): void {
    this.sought = start;
    const first = this.firstEndingAfter();
    let after = first;
    while (after < this.end && f64[after + IotlbEntry.Start] < start + length) after += IotlbEntry.Fields;
    f64.copyWithin(first, after, this.end);
    f64[this.head] -= (after - first) / IotlbEntry.Fields;
  }

  /** The entries of at least this length that allow every access, each as its start, end and target. */
  large(least: number): Float64Array[] {
    const found = [];
    for (let entry = this.head + IotlbEntry.Fields; entry < this.end; entry += IotlbEntry.Fields) {
      const isLarge = f64[entry + IotlbEntry.End] - f64[entry + IotlbEntry.Start] >= least;
      if (isLarge && f64[entry + IotlbEntry.Access] === (Access.Read | Access.Write))
        found.push(f64.subarray(entry, entry + IotlbEntry.Access));
    }
    return found;
  }

  clear(): void {
    f64[this.head] = 0;
  }

  private get end(): number {
    return this.head + IotlbEntry.Fields * ((f64[this.head] | 0) + 1);
  }

  private firstEndingAfter(): number {
    const first = this.head + IotlbEntry.Fields;
    let low = 0;
    for (let high = f64[this.head] | 0; low < high; ) {
      const middle = (low + high) >> 1;
      if (f64[first + middle * IotlbEntry.Fields + IotlbEntry.End] > this.sought) high = middle;
      else low = middle + 1;
    }
    return first + low * IotlbEntry.Fields;
  }
}
