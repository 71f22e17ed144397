// Gathers pcap records in the arena and writes them to the file. One thread uses it at a time.
import { fstatSync, ftruncateSync, writeSync } from "node:fs";
import { arena, copyBytes, type Mbuf, mbuf, ordering } from "@burstline/core";
import type { QueueCounters } from "@burstline/ethdev";
import { errnoOf } from "../files/errors.ts";
import { MAX_FRAME } from "../format/frame.ts";
import { LINKTYPE_ETHERNET } from "../format/links/link-types.ts";
import { FileHeader, Magic, RecordHeader } from "../format/pcap.ts";

const { f64, i32, u8, view } = arena;

export enum Field {
  /** The bytes that have been gathered, and how many of those the file has taken. */
  Filled = 0,
  Written = 4,
  /** Where the records that may be unwritten start: after the file's header, while that waits too. */
  FirstRecord = 8,
  /** The number of the error that ended the writing, or 0. */
  Errno = 12,
  /** Signalled at a failure. */
  Alarm = 16,
  /** The file's descriptor, or -1 while a FIFO has no reader. */
  Fd = 20,
  /** A double: the length of the file before what is gathered now. */
  FileLength = 24,
  Capacity = 32,
  /** These two are for a pipe. */
  Lock = 36,
  Stalled = 40,
  Bytes = 64,
}

export class RecordBuffer {
  static readonly CAPACITY: number = 2 * MAX_FRAME;
  readonly address: number;

  static allocate(capacity: number, fd: number, purpose: string): number {
    const address = arena.allocate(Field.Bytes + capacity, { purpose, uninitialized: true });
    u8.fill(0, address, address + Field.Bytes);
    i32[(address + Field.Capacity) >> 2] = capacity;
    i32[(address + Field.Fd) >> 2] = fd;
    return address;
  }

  constructor(address: number) {
    this.address = address;
  }

  get fd(): number {
    return this.word(Field.Fd);
  }

  set fd(fd: number) {
    this.set(Field.Fd, fd);
  }

  get errno(): number {
    return this.word(Field.Errno);
  }

  get alarm(): number {
    return this.address + Field.Alarm;
  }

  /** The bytes that the file has yet to take. */
  get waiting(): number {
    return this.word(Field.Filled) - this.word(Field.Written);
  }

  get unwrittenRecords(): number {
    let count = 0;
    for (let at = this.word(Field.FirstRecord); at < this.word(Field.Filled); at += this.sizeAt(at)) count++;
    return count;
  }

  /** Forgets an earlier failure, and gathers the file's header unless the file has one. */
  begin(): void {
    this.set(Field.Errno, 0);
    if (this.fileLength > 0 || this.word(Field.Filled) > 0) return;
    const header = this.address + Field.Bytes;
    u8.fill(0, header, header + FileHeader.Size);
    view.setUint32(header, Magic.Nanoseconds, true);
    view.setUint16(header + FileHeader.MajorVersion, 2, true);
    view.setUint16(header + FileHeader.MinorVersion, 4, true);
    view.setUint32(header + FileHeader.SnapLength, MAX_FRAME, true);
    view.setUint32(header + FileHeader.LinkType, LINKTYPE_ETHERNET, true);
    this.set(Field.Filled, FileHeader.Size);
    this.set(Field.FirstRecord, FileHeader.Size);
  }

  /** Copies a packet in. False if there is no room. */
  add(m: Mbuf, seconds: number, nanoseconds: number): boolean {
    const length = mbuf.length(m);
    const captured = Math.min(length, MAX_FRAME);
    const filled = this.word(Field.Filled);
    if (filled + RecordHeader.Size + captured > this.word(Field.Capacity)) return false;
    const record = this.address + Field.Bytes + filled;
    view.setInt32(record + RecordHeader.Seconds, seconds, true);
    view.setInt32(record + RecordHeader.Fraction, nanoseconds, true);
    view.setInt32(record + RecordHeader.CapturedLength, captured, true);
    view.setInt32(record + RecordHeader.OriginalLength, length, true);
    if (mbuf.next(m) === 0) copyBytes(record + RecordHeader.Size, mbuf.data(m), captured);
    else mbuf.read(m, 0, captured, record + RecordHeader.Size);
    this.set(Field.Filled, filled + RecordHeader.Size + captured);
    return true;
  }

  /** Empties the buffer, into the file or by a failure. False if a pipe has no room for the rest now. */
  writeOut(counters: QueueCounters | undefined): boolean {
    try {
      if (!this.writeAll()) return false;
      this.empty(this.word(Field.Filled));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EAGAIN") return false;
      this.fail(errnoOf(error), counters);
    }
    return true;
  }

  /** Gives up on the records that the file has not taken whole. They were counted as sent, and become errors. */
  fail(errno: number, counters: QueueCounters | undefined): void {
    const written = this.word(Field.Written);
    let whole = written < this.word(Field.FirstRecord) ? 0 : this.word(Field.FirstRecord);
    for (let at = this.word(Field.FirstRecord); at < this.word(Field.Filled); ) {
      const record = this.address + Field.Bytes + at;
      at += this.sizeAt(at);
      if (at <= written) {
        whole = at;
      } else {
        counters?.add(-1, -view.getInt32(record + RecordHeader.OriginalLength, true));
        counters?.addErrors(1);
      }
    }
    this.empty(whole);
    if (whole < written) this.cutBack();
    this.set(Field.Errno, errno);
    ordering.signal(this.alarm);
  }

  free(): void {
    arena.free(this.address);
  }

  /** False if the file has no room for the rest now. */
  protected writeAll(): boolean {
    while (this.waiting > 0) {
      const written = this.word(Field.Written);
      this.set(Field.Written, written + writeSync(this.fd, u8, this.address + Field.Bytes + written, this.waiting));
    }
    return true;
  }

  protected readonly sizeAt = (record: number): number =>
    RecordHeader.Size + view.getInt32(this.address + Field.Bytes + record + RecordHeader.CapturedLength, true);

  protected get fileLength(): number {
    return f64[(this.address + Field.FileLength) >> 3];
  }

  protected set fileLength(length: number) {
    f64[(this.address + Field.FileLength) >> 3] = length;
  }

  private empty(kept: number): void {
    this.fileLength += kept;
    this.set(Field.Filled, 0);
    this.set(Field.Written, 0);
    this.set(Field.FirstRecord, 0);
  }

  private cutBack(): void {
    try {
      if (fstatSync(this.fd, { bigint: true }).isFile()) ftruncateSync(this.fd, this.fileLength);
    } catch {
      // The failed write is the error to report.
    }
  }

  protected word(field: Field): number {
    return i32[(this.address + field) >> 2];
  }

  protected set(field: Field, value: number): void {
    i32[(this.address + field) >> 2] = value;
  }
}
