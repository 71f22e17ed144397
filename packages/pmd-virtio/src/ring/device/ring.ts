// The device's half of a ring, in plain code. The driver may rewrite anything at any moment, so whatever is used of a
// descriptor is read once, and then checked.
import { arena } from "@burstline/core";
import { PeerMemory } from "@burstline/linux/kit";
import { type GuestCursor, Reach } from "../../guest-memory/cursor.ts";
import { Access, IOTLB_PAGE } from "../../guest-memory/iotlb.ts";
import { MAX_ADDRESS } from "../../guest-memory/memory-map.ts";
import { AvailableEntry, Descriptor, PackedEvent, SplitArea, UsedEntry } from "../layout.ts";
import { DeviceState } from "./layout.ts";

const { i32 } = arena;

/** The most descriptors that one frame may have, which also ends a chain that loops. */
const MAX_PIECES = 1024;
/** Far more than any frame, and small enough to add up. */
const MAX_PIECE = 1 << 20;

export enum Outcome {
  Done,
  /** The driver has offered no more. */
  Empty,
  Missed,
  // The rest are the driver's faults.
  Outside,
  Overrun,
  BadIndex,
  Endless,
  BadTable,
  ReadOnly,
}

export const FAULTS: Readonly<Record<number, string>> = {
  [Outcome.Outside]: "a descriptor points outside the guest's memory",
  [Outcome.Overrun]: "it offers more buffers than it has entries",
  [Outcome.BadIndex]: "a descriptor's index is beyond its table",
  [Outcome.Endless]: `a frame's descriptors loop, or are more than ${MAX_PIECES}`,
  [Outcome.BadTable]: "an indirect table has a bad length, or lies in another",
  [Outcome.ReadOnly]: "a buffer to receive into is not writable",
};

export interface RingPlace {
  readonly entries: number;
  readonly packed: boolean;
  readonly eventIndex: boolean;
  /** Of the descriptors, the driver's area and the device's, in this process. */
  readonly pointers: readonly number[];
}

/** In bytes, in the order of `pointers`. */
export function areaSizes(entries: number, packed: boolean): number[] {
  const split = (entry: number): number => SplitArea.Entries + entries * entry + 2;
  const areas = packed ? [PackedEvent.Size, PackedEvent.Size] : [split(AvailableEntry.Size), split(UsedEntry.Size)];
  return [entries * Descriptor.Size, ...areas];
}

function outcomeOf(reach: Reach): Outcome {
  if (reach === Reach.Done) return Outcome.Done;
  return reach === Reach.Missed ? Outcome.Missed : Outcome.Outside;
}

/** One frame's buffers are gathered, its bytes are copied, and only then are the buffers used up. */
export abstract class DeviceRing {
  readonly entries: number;
  /** The buffers that have been gathered, and their total length. */
  buffers = 0;
  bytes = 0;
  /** How many entries of the ring they take. */
  slots = 0;
  protected readonly eventIndex: boolean;
  protected readonly access: Access;
  protected readonly descriptors: Int32Array;
  protected readonly driverArea: Uint16Array;
  protected readonly deviceArea: Uint16Array;
  protected readonly ids = new Uint16Array(MAX_PIECES);
  /** For each buffer, `bytes` and `slots` as they were before it. */
  protected readonly bytesBefore = new Int32Array(MAX_PIECES + 1);
  protected readonly slotsBefore = new Int32Array(MAX_PIECES + 1);
  /** The index in `i32` of the copy of the descriptor in hand. */
  protected readonly held: number;
  protected readonly state: number;
  private readonly cursor: GuestCursor;
  private readonly addresses = new Float64Array(MAX_PIECES);
  private readonly lengths = new Int32Array(MAX_PIECES);
  private pieces = 0;
  /** Where the next copy goes on. */
  private piece = 0;
  private offset = 0;
  private lookups = 0;
  private table = 0.5;

  constructor(
    { entries, packed, eventIndex, pointers }: RingPlace,
    state: number,
    cursor: GuestCursor,
    access: Access,
  ) {
    const [descriptors, driver, device] = areaSizes(entries, packed).map((size, at) =>
      PeerMemory.view(pointers[at], size),
    );
    this.entries = entries;
    this.eventIndex = eventIndex;
    this.access = access;
    this.descriptors = new Int32Array(descriptors);
    this.driverArea = new Uint16Array(driver);
    this.deviceArea = new Uint16Array(device);
    this.state = state;
    this.held = (state + DeviceState.Held) >> 2;
    this.cursor = cursor;
  }

  /** A glance, which orders nothing. */
  abstract isEmpty(): boolean;
  abstract askForNotifications(wanted: boolean): void;
  /** Whether the driver wants to hear of the last `slots` entries that were used. */
  abstract wantsNotification(slots: number): boolean;
  /** Returns the gathered buffers, into which so many bytes were written. */
  abstract finish(written: number): void;
  /** Lets the driver see those that have been returned. */
  abstract publish(): void;
  /** Adds the next buffer's pieces, and its entries to `slots`, and notes its id. */
  protected abstract walk(): Outcome;

  begin(): void {
    this.buffers = this.bytes = this.slots = this.pieces = 0;
    this.rewind();
  }

  rewind(): void {
    this.piece = this.offset = this.lookups = 0;
  }

  gather(): Outcome {
    if (this.pieces === MAX_PIECES) return Outcome.Endless;
    const outcome = this.walk();
    if (outcome !== Outcome.Done) return outcome;
    this.buffers++;
    this.bytesBefore[this.buffers] = this.bytes;
    this.slotsBefore[this.buffers] = this.slots;
    return outcome;
  }

  /** Moves the next bytes of what was gathered, which must have as many. */
  copy(near: number, length: number): Outcome {
    for (let done = 0; done < length; ) {
      const part = Math.min(length - done, this.lengths[this.piece] - this.offset);
      this.cursor.address = this.addresses[this.piece] + this.offset;
      const reach = this.cursor.copy(this.access, near + done, part);
      if (reach !== Reach.Done) return outcomeOf(reach);
      done += part;
      this.offset += part;
      if (this.offset < this.lengths[this.piece]) continue;
      this.piece++;
      this.offset = 0;
    }
    return Outcome.Done;
  }

  /** Passes over what was gathered until the cursor is at something that the IOTLB lacks. False at the end. */
  seekUntranslated(): boolean {
    for (; this.piece < this.pieces; this.piece++, this.offset = 0) {
      while (this.offset < this.lengths[this.piece] && this.lookups++ < MAX_PIECES) {
        this.cursor.address = this.addresses[this.piece] + this.offset;
        const known = this.cursor.translate(this.access, this.lengths[this.piece] - this.offset);
        // The answer covers at least a page.
        this.offset += known || (IOTLB_PAGE - (this.cursor.address % IOTLB_PAGE)) | 0;
        if (known === 0) return this.cursor.address < MAX_ADDRESS;
      }
    }
    return false;
  }

  protected get position(): number {
    return i32[(this.state + DeviceState.Position) >> 2];
  }

  protected set position(value: number) {
    i32[(this.state + DeviceState.Position) >> 2] = value;
  }

  /** How much of a frame went into one of its buffers. */
  protected shareOf(buffer: number, written: number): number {
    return Math.min(written, this.bytesBefore[buffer + 1]) - Math.min(written, this.bytesBefore[buffer]);
  }

  protected hold(index: number): void {
    for (let word = 0; word < 4; word++) i32[this.held + word] = this.descriptors[4 * index + word];
  }

  /** Takes the descriptor in hand as an indirect table, and says how many it has. Zero if it cannot be one. */
  protected enterTable(): number {
    const length = i32[this.held + (Descriptor.Length >> 2)] >>> 0;
    this.table = (i32[this.held] >>> 0) + (i32[this.held + 1] >>> 0) * 2 ** 32;
    return length % Descriptor.Size === 0 ? (length / Descriptor.Size) | 0 : 0;
  }

  protected holdFromTable(index: number): Outcome {
    this.cursor.address = this.table + index * Descriptor.Size;
    return outcomeOf(this.cursor.copy(Access.Read, this.held << 2, Descriptor.Size));
  }

  /** Of the descriptor in hand. What is to be read may be marked either way, since DPDK's packed tables mark all writable. */
  protected addPiece(isWritable: boolean): Outcome {
    if (this.pieces === MAX_PIECES) return Outcome.Endless;
    if (this.access === Access.Write && !isWritable) return Outcome.ReadOnly;
    const length = Math.min(i32[this.held + (Descriptor.Length >> 2)] >>> 0, MAX_PIECE) | 0;
    this.addresses[this.pieces] = (i32[this.held] >>> 0) + (i32[this.held + 1] >>> 0) * 2 ** 32;
    this.lengths[this.pieces++] = length;
    this.bytes += length;
    return Outcome.Done;
  }
}
