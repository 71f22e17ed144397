import { type Frame, NANOSECONDS } from "./frame.ts";
import { findOption } from "./pcapng-options.ts";
import type { Window } from "./window.ts";

export enum InterfaceBlock {
  LinkType = 8,
  SnapLength = 12,
  Options = 16,
}

enum Option {
  TsResol = 9,
  FcsLen = 13,
  TsOffset = 14,
}

const BINARY_RESOLUTION = 0x80;
const MICROSECONDS = 6;
const DIGIT = 65536;

/** What an Interface Description Block says of the frames that name it. */
export class Interface {
  readonly linkType: number;
  readonly snapLength: number;
  readonly fcsLength: number;
  private readonly exactTicksPerSecond: bigint;
  private readonly ticksPerSecond: number;
  private readonly offsetSeconds: number;

  /** The window starts with the block, whose options stop at `end`. */
  constructor(window: Window, end: number) {
    const byteOption = (code: Option, fallback: number): number => {
      const at = findOption(window, InterfaceBlock.Options, end, code, 1);
      return at === 0 ? fallback : window.u8(at);
    };
    this.linkType = window.u16(InterfaceBlock.LinkType);
    this.snapLength = window.u32(InterfaceBlock.SnapLength) || Number.POSITIVE_INFINITY;
    // Writers give this in bits or in bytes. No check sequence is shorter than 8 bits, or as long as 8 bytes.
    const fcs = byteOption(Option.FcsLen, 0);
    this.fcsLength = fcs < 8 ? fcs : fcs >> 3;
    const resolution = byteOption(Option.TsResol, MICROSECONDS);
    this.exactTicksPerSecond = (resolution & BINARY_RESOLUTION ? 2n : 10n) ** BigInt(resolution & ~BINARY_RESOLUTION);
    this.ticksPerSecond = Number(this.exactTicksPerSecond);
    const offset = findOption(window, InterfaceBlock.Options, end, Option.TsOffset, 8);
    this.offsetSeconds = offset === 0 ? 0 : Number(BigInt.asIntN(32, window.i64(offset)));
  }

  /** Sets a frame's time from the two halves of its count of ticks. */
  stamp(frame: Frame, high: number, low: number): void {
    if (NANOSECONDS % this.ticksPerSecond === 0) this.stampByLongDivision(frame, high, low);
    else this.stampByBigInt(frame, (BigInt(high) << 32n) | BigInt(low));
    frame.seconds = (frame.seconds + this.offsetSeconds) | 0;
  }

  /** Takes 48 bits and then 16, so that every step is exact in a double. */
  private stampByLongDivision(frame: Frame, high: number, low: number): void {
    const { ticksPerSecond } = this;
    const upper = high * DIGIT + (low >>> 16);
    const upperSeconds = Math.floor(upper / ticksPerSecond);
    const lower = (upper - upperSeconds * ticksPerSecond) * DIGIT + (low & 0xffff);
    const lowerSeconds = Math.floor(lower / ticksPerSecond);
    frame.seconds = (upperSeconds << 16) + lowerSeconds;
    frame.nanoseconds = ((lower - lowerSeconds * ticksPerSecond) * (NANOSECONDS / ticksPerSecond)) | 0;
  }

  private stampByBigInt(frame: Frame, ticks: bigint): void {
    const perSecond = this.exactTicksPerSecond;
    frame.seconds = Number(BigInt.asIntN(32, ticks / perSecond));
    frame.nanoseconds = Number(((ticks % perSecond) * BigInt(NANOSECONDS)) / perSecond);
  }
}
