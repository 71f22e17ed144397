import { BurstlineError, type ErrorCode } from "@burstline/config";

/** The most that has to be seen at once: a pcapng block that holds a frame or describes an interface. */
export const MAX_BLOCK = 1 << 20;
/** Lets an Ethernet header be written in front of even the first frame. */
const HEADROOM = 16;
/** V8 copies into shared memory a byte at a time, unless both sides are aligned to this. */
const WORD = 8;
export const WINDOW_SIZE = HEADROOM + WORD + MAX_BLOCK;

/** The part of a file that has arrived and has not been parsed yet. Fields are read relative to its start. */
export class Window {
  readonly view: DataView;
  start = HEADROOM;
  littleEndian = true;
  private readonly bytes: Uint8Array;
  private end = HEADROOM;
  /** The place in the file of the byte at `end`. */
  private appended = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get available(): number {
    return this.end - this.start;
  }

  /** Returns how many of the bytes there was room for. */
  append(chunk: Uint8Array): number {
    if (this.start >= HEADROOM + WORD) this.moveToFront();
    const taken = Math.min(chunk.length, this.bytes.length - this.end);
    this.bytes.set(chunk.subarray(0, taken), this.end);
    this.end += taken;
    this.appended += taken;
    return taken;
  }

  consume(size: number): void {
    this.start += size;
  }

  u8(at: number): number {
    return this.view.getUint8(this.start + at);
  }

  u16(at: number): number {
    return this.view.getUint16(this.start + at, this.littleEndian);
  }

  u32(at: number): number {
    return this.view.getUint32(this.start + at, this.littleEndian);
  }

  i64(at: number): bigint {
    return this.view.getBigInt64(this.start + at, this.littleEndian);
  }

  /** Takes on the byte order in which the word at `at` is one of `magics`. False if there is none. */
  adoptByteOrder(at: number, magics: readonly number[]): boolean {
    if (!magics.includes(this.u32(at))) this.littleEndian = !this.littleEndian;
    return magics.includes(this.u32(at));
  }

  /** The error for something at the start of the window that cannot be read past. */
  refusal(reason: string, code: ErrorCode = "EINVAL"): BurstlineError {
    return new BurstlineError(code, `at byte ${this.appended - this.available}: ${reason}`);
  }

  private moveToFront(): void {
    const { available } = this;
    const start = HEADROOM + (-available & (WORD - 1));
    this.bytes.copyWithin(start, this.start, this.end);
    this.start = start;
    this.end = start + available;
  }
}
