// The classic format: a file header, then a header and the bytes of each frame.
import { type Format, type Frame, MAX_FRAME, NANOSECONDS } from "./frame.ts";
import type { Window } from "./window.ts";

export const Magic = { Microseconds: 0xa1b2c3d4, Nanoseconds: 0xa1b23c4d, Kuznetzov: 0xa1b2cd34 } as const;

export enum FileHeader {
  MajorVersion = 4,
  MinorVersion = 6,
  SnapLength = 16,
  LinkType = 20,
  Size = 24,
}

export enum RecordHeader {
  Seconds = 0,
  Fraction = 4,
  CapturedLength = 8,
  OriginalLength = 12,
  Size = 16,
  /** With an interface index, a protocol and a packet type. */
  KuznetzovSize = 24,
}

/** Says that the top four bits of the link type's word give the length of the check sequence, in 16-bit words. */
const FCS_LENGTH_PRESENT = 1 << 26;

export class Pcap implements Format {
  atBoundary = false;
  private readonly window: Window;
  private readonly recordHeaderSize: number;
  private readonly ticksPerSecond: number;
  private linkType = 0;
  private fcsLength = 0;

  /** The window starts with the magic number, and has its byte order. */
  constructor(window: Window) {
    this.window = window;
    this.recordHeaderSize = window.u32(0) === Magic.Kuznetzov ? RecordHeader.KuznetzovSize : RecordHeader.Size;
    this.ticksPerSecond = window.u32(0) === Magic.Nanoseconds ? NANOSECONDS : 1_000_000;
  }

  next(frame: Frame): boolean {
    const { window, recordHeaderSize, ticksPerSecond } = this;
    if (!this.atBoundary && !this.readFileHeader()) return false;
    if (window.available < recordHeaderSize) return false;
    const captured = window.u32(RecordHeader.CapturedLength);
    // Nothing else marks where a record ends, so an absurd length leaves no way to find the next one.
    if (captured > MAX_FRAME) throw window.refusal(`a record of ${captured} bytes; the limit is ${MAX_FRAME}`, "E2BIG");
    if (window.available < recordHeaderSize + captured) return false;

    const ticks = window.u32(RecordHeader.Fraction);
    const carry = Math.floor(ticks / ticksPerSecond);
    frame.seconds = (window.u32(RecordHeader.Seconds) + carry) | 0;
    frame.nanoseconds = ((ticks - carry * ticksPerSecond) * (NANOSECONDS / ticksPerSecond)) | 0;
    frame.linkType = this.linkType;
    frame.locate(window.start + recordHeaderSize, captured, window.u32(RecordHeader.OriginalLength), this.fcsLength);
    window.consume(recordHeaderSize + captured);
    return true;
  }

  private readFileHeader(): boolean {
    const { window } = this;
    if (window.available < FileHeader.Size) return false;
    const version = window.u16(FileHeader.MajorVersion);
    if (version !== 2) throw window.refusal(`pcap version ${version}; only version 2 can be read`, "ENOTSUP");
    const link = window.u32(FileHeader.LinkType);
    this.linkType = link & 0xffff;
    this.fcsLength = link & FCS_LENGTH_PRESENT ? 2 * (link >>> 28) : 0;
    window.consume(FileHeader.Size);
    this.atBoundary = true;
    return true;
  }
}
