import { BurstlineError } from "@burstline/config";
import { type Format, Frame, Skip } from "./frame.ts";
import { toEthernet } from "./links/link-types.ts";
import { Magic, Pcap } from "./pcap.ts";
import { BlockType, Pcapng } from "./pcapng.ts";
import { WINDOW_SIZE, Window } from "./window.ts";

const MAGIC_SIZE = 4;

/** By the first bytes of their files, in hexadecimal. */
const COMPRESSORS = { zstd: "28b52ffd", xz: "fd377a58", lz4: "04224d18", bzip2: "425a68" };

function notACapture(window: Window): BurstlineError {
  const magic = window.view.getUint32(window.start).toString(16).padStart(8, "0");
  const [tool] = Object.entries(COMPRESSORS).find(([, start]) => magic.startsWith(start)) ?? [];
  return tool
    ? new BurstlineError("ENOTSUP", `it is compressed with ${tool}; decompress it first, with ${tool} -d`)
    : new BurstlineError("EINVAL", "it is not a pcap or pcapng capture");
}

/** Turns the bytes of a capture, in pieces of any size, into Ethernet frames. It does no I/O, and never grows. */
export class CaptureParser {
  /** What `next` last found. Its bytes lie in the parser's memory until the next call. */
  readonly frame = new Frame();
  private readonly window: Window;
  private format: Format | undefined;

  constructor(memory: Uint8Array = new Uint8Array(WINDOW_SIZE)) {
    this.window = new Window(memory);
  }

  /** Whether the bytes so far were enough to tell the format. */
  get recognized(): boolean {
    return this.format !== undefined;
  }

  /** Whether the file could end here. Ask once `next` has returned false. */
  get complete(): boolean {
    return this.format?.atBoundary === true && this.window.available === 0;
  }

  /** Returns how many of the bytes it took: at least one, if `next` last returned false. */
  push(chunk: Uint8Array): number {
    return this.window.append(chunk);
  }

  /** Finds the next frame, which may be one to skip. False if that takes more bytes. Throws at damage. */
  next(): boolean {
    const { frame } = this;
    this.format ??= this.recognize();
    if (!this.format?.next(frame)) return false;
    frame.littleEndian = this.window.littleEndian;
    if (frame.skip === Skip.None) frame.skip = toEthernet(this.window.view, frame);
    return true;
  }

  private recognize(): Format | undefined {
    const { window } = this;
    if (window.available < MAGIC_SIZE) return undefined;
    if (window.u32(0) === BlockType.Section) return new Pcapng(window);
    if (window.adoptByteOrder(0, Object.values(Magic))) return new Pcap(window);
    throw notACapture(window);
  }
}
