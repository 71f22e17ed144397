/** The largest snap length that libpcap and Wireshark allow for Ethernet. */
export const MAX_FRAME = 262_144;
export const NANOSECONDS = 1_000_000_000;

/** Why a frame is not received. */
export enum Skip {
  None,
  LinkType,
  Protocol,
  Loopback,
  TooShort,
  TooLong,
  Malformed,
  PoolTooSmall,
  Count,
}

/** Where a frame lies in the parser's window. One object serves for all the frames of a file. */
export class Frame {
  offset = 0;
  length = 0;
  linkType = 0;
  /** The byte order of its file, which some links' headers have too. */
  littleEndian = true;
  /** Since 1970, modulo 2^32 and signed, as an mbuf holds them. */
  seconds = 0;
  nanoseconds = 0;
  skip: Skip = Skip.None;

  /** A frame that the snap length cut has already lost some or all of its check sequence. */
  locate(offset: number, captured: number, original: number, fcsLength: number): void {
    this.offset = offset;
    this.length = Math.max(0, Math.min(captured, Math.max(captured, original) - fcsLength));
    this.skip = captured > MAX_FRAME ? Skip.TooLong : Skip.None;
  }
}

/** The reader of one file format. */
export interface Format {
  /** False while the bytes so far end inside a header or a block, even if the window is empty. */
  readonly atBoundary: boolean;
  /** Describes the next frame, or returns false if that takes more bytes. Throws if the file cannot be read on. */
  next(frame: Frame): boolean;
}
