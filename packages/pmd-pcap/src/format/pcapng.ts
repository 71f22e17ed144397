// A file of blocks, each with its type and length in front and its length again behind.
import { type Format, type Frame, Skip } from "./frame.ts";
import { isLoopback, LINKTYPE_ETHERNET } from "./links/link-types.ts";
import { Interface, InterfaceBlock } from "./pcapng-interface.ts";
import { findOption, padded } from "./pcapng-options.ts";
import { MAX_BLOCK, type Window } from "./window.ts";

const MAX_INTERFACES = 65_536;

export enum BlockType {
  /** The same in both byte orders. */
  Section = 0x0a0d0d0a,
  Interface = 1,
  ObsoletePacket = 2,
  SimplePacket = 3,
  EnhancedPacket = 6,
}

const LENGTH_FIELD = 4;
const TRAILER_SIZE = 4;
const SMALLEST_BLOCK = 12;

enum SectionBlock {
  ByteOrder = 8,
  MajorVersion = 12,
  Options = 24,
}

/** Enhanced and obsolete packet blocks differ only in the width of the interface's number. */
enum PacketBlock {
  Interface = 8,
  TicksHigh = 12,
  TicksLow = 16,
  CapturedLength = 20,
  OriginalLength = 24,
  Data = 28,
}

enum SimpleBlock {
  OriginalLength = 8,
  Data = 12,
}

const BYTE_ORDER_MAGIC = [0x1a2b3c4d];
const FLAGS_OPTION = 2;

const holdsFrame = (type: BlockType): boolean =>
  type === BlockType.EnhancedPacket || type === BlockType.SimplePacket || type === BlockType.ObsoletePacket;

export class Pcapng implements Format {
  private readonly window: Window;
  private interfaces: Interface[] = [];
  /** Whether any section so far has described an Ethernet interface. */
  private hasEthernet = false;
  /** The length of the block that is streaming past unread, and how much of it comes before its trailer. */
  private ignoredLength = 0;
  private ignoredLeft = 0;

  constructor(window: Window) {
    this.window = window;
  }

  get atBoundary(): boolean {
    return this.ignoredLength === 0;
  }

  next(frame: Frame): boolean {
    const { window } = this;
    while ((this.atBoundary || this.passIgnored()) && window.available >= SMALLEST_BLOCK) {
      const type: BlockType = window.u32(0);
      const length = this.blockLength(type);
      if (!holdsFrame(type) && type !== BlockType.Section && type !== BlockType.Interface) {
        this.ignoredLength = length;
        this.ignoredLeft = length - TRAILER_SIZE;
        continue;
      }
      if (length > MAX_BLOCK) throw window.refusal(`a block of ${length} bytes; the limit is ${MAX_BLOCK}`, "E2BIG");
      if (window.available < length) break;
      const end = length - TRAILER_SIZE;
      this.checkTrailer(end, length);
      if (type === BlockType.Section) this.readSection(end);
      else if (type === BlockType.Interface) this.readInterface(end);
      else if (type === BlockType.SimplePacket) this.readSimplePacket(frame, end);
      else this.readPacket(frame, type, end);
      window.consume(length);
      if (!holdsFrame(type)) continue;
      // A replay of what a wire carried should not have the host's talk with itself mixed in.
      if (this.hasEthernet && frame.skip === Skip.None && isLoopback(frame.linkType)) frame.skip = Skip.Loopback;
      return true;
    }
    return false;
  }

  private blockLength(type: BlockType): number {
    const { window } = this;
    if (type === BlockType.Section && !window.adoptByteOrder(SectionBlock.ByteOrder, BYTE_ORDER_MAGIC)) {
      throw window.refusal("a pcapng section has no byte-order mark");
    }
    const length = window.u32(LENGTH_FIELD);
    if (length < SMALLEST_BLOCK || length % 4 !== 0) throw window.refusal(`a block cannot be ${length} bytes long`);
    return length;
  }

  private checkTrailer(at: number, length: number): void {
    const repeated = this.window.u32(at);
    if (repeated !== length) throw this.window.refusal(`a block gives its length as both ${length} and ${repeated}`);
  }

  private passIgnored(): boolean {
    const { window } = this;
    const passed = Math.min(this.ignoredLeft, window.available);
    window.consume(passed);
    this.ignoredLeft -= passed;
    if (window.available < TRAILER_SIZE) return false;
    this.checkTrailer(0, this.ignoredLength);
    window.consume(TRAILER_SIZE);
    this.ignoredLength = 0;
    return true;
  }

  private readSection(end: number): void {
    const { window } = this;
    if (end < SectionBlock.Options) throw window.refusal("a section's header is too short");
    const version = window.u16(SectionBlock.MajorVersion);
    if (version !== 1) throw window.refusal(`pcapng version ${version}; only version 1 can be read`, "ENOTSUP");
    this.interfaces = [];
  }

  private readInterface(end: number): void {
    const { window, interfaces } = this;
    if (end < InterfaceBlock.Options) throw window.refusal("an interface's description is too short");
    if (interfaces.length === MAX_INTERFACES) {
      throw window.refusal(`too many interfaces in one section; the limit is ${MAX_INTERFACES}`, "E2BIG");
    }
    const described = new Interface(window, end);
    interfaces.push(described);
    this.hasEthernet ||= described.linkType === LINKTYPE_ETHERNET;
  }

  private readPacket(frame: Frame, type: BlockType, end: number): void {
    const { window } = this;
    frame.skip = Skip.Malformed;
    if (end < PacketBlock.Data) return;
    const obsolete = type === BlockType.ObsoletePacket;
    const source = this.interfaces[obsolete ? window.u16(PacketBlock.Interface) : window.u32(PacketBlock.Interface)];
    const captured = window.u32(PacketBlock.CapturedLength);
    if (source === undefined || PacketBlock.Data + captured > end) return;

    const flags = findOption(window, PacketBlock.Data + padded(captured), end, FLAGS_OPTION, 4);
    const fcsLength = (flags !== 0 && (window.u32(flags) >> 5) & 0xf) || source.fcsLength;
    frame.linkType = source.linkType;
    frame.locate(window.start + PacketBlock.Data, captured, window.u32(PacketBlock.OriginalLength), fcsLength);
    source.stamp(frame, window.u32(PacketBlock.TicksHigh), window.u32(PacketBlock.TicksLow));
  }

  private readSimplePacket(frame: Frame, end: number): void {
    const { window } = this;
    const source = this.interfaces[0];
    frame.skip = Skip.Malformed;
    if (source === undefined || end < SimpleBlock.Data) return;
    const original = window.u32(SimpleBlock.OriginalLength);
    const captured = Math.min(original, source.snapLength, end - SimpleBlock.Data);
    frame.linkType = source.linkType;
    frame.locate(window.start + SimpleBlock.Data, captured, original, source.fcsLength);
    frame.seconds = 0;
    frame.nanoseconds = 0;
  }
}
