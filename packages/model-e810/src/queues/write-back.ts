// The two forms in which the card hands a receive descriptor back. Only a frame's last descriptor describes it.
import { arena } from "@burstline/core";
import { Field } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import { mmio } from "@burstline/pci-function";
import type { Clock } from "../clock.ts";
import { ABSENT, type Frame, NO_FLOW_ID } from "../frame/frame.ts";
import { FLEX_WORDS, FlexOpcode, Metadata } from "../package/descriptor-profiles.ts";
import { flexWordRegister } from "../package/pipeline.ts";

const { u8, u16, i32 } = arena;

export const SHORT_DESCRIPTOR = 16;
export const LONG_DESCRIPTOR = 32;
/** The profiles below this one are the legacy forms. */
const FIRST_FLEXIBLE = 2;

/** Both forms keep these in the same place. The word with DONE in it is written last. */
const STATUS = 8;
const SECOND_STATUS = 16;
const SECOND_TAG = 22;
const DONE = 0x1;
const END_OF_FRAME = 0x2;

const Flex = {
  HEADER_OVERFLOW: 1 << 2,
  CHECKED: 1 << 3,
  BAD_IP: 1 << 4,
  BAD_TRANSPORT: 1 << 5,
  BAD_OUTER_IP: 1 << 6,
  BAD_OUTER_UDP: 1 << 7,
  ROUTED: 1 << 9,
  HASHED: 1 << 12,
  TAG: 1 << 13,
  SECOND_TAG: 1 << 11,
} as const;
const FLEX_WORD_OFFSETS = [12, 14, 24, 26, 28, 30];
/** Of a stamp's 40 bits, the low 8 are parts of a nanosecond, and the lowest of those says that it is valid. */
const Stamp = { LOW: 19, VALID: 1, HIGH: 28 } as const;
const NOTHING = 0xffff;

const Legacy = {
  TAG: 1 << 2,
  CHECKED: 1 << 3,
  CAST_SHIFT: 9,
  MARKED: 1 << 11,
  HASHED: 3 << 12,
  ROUTED: 1 << 15,
  HEADER_OVERFLOW: 1 << 21,
  BAD_IP: 1 << 22,
  BAD_TRANSPORT: 1 << 23,
  BAD_OUTER_IP: 1 << 24,
  PACKET_TYPES: 0xff,
  SECOND_TAG: 1,
  HAS_FLOW_ID: 1 << 4,
  FLOW_ID: 28,
} as const;

/** SPH, which in both forms lies above the 11 bits of the headers' length. */
const WAS_SPLIT = 1 << 11;

const bit = (condition: boolean, mask: number): number => (condition ? mask : 0);

export class WriteBack {
  readonly size: number;
  private readonly bar: Bar;
  /** L2TSEL: the first stripped tag goes to L2TAG1, be it outer or inner. Otherwise only an inner one does. */
  private readonly firstTagFirst: boolean;
  /** For a queue that stamps its frames. */
  private readonly clock: Clock | undefined;

  constructor(bar: Bar, size: number, firstTagFirst: boolean, clock?: Clock) {
    this.clock = size === LONG_DESCRIPTOR ? clock : undefined;
    this.bar = bar;
    this.size = size;
    this.firstTagFirst = firstTagFirst;
  }

  /** Writes all but the status, which it returns. `frame` is undefined for all but the last buffer. */
  fill(descriptor: number, rxdid: number, length: number, frame: Frame | undefined): number {
    for (let at = 0; at < this.size; at += 4) if (at !== STATUS) i32[(descriptor + at) >> 2] = 0;
    const status =
      rxdid < FIRST_FLEXIBLE ? this.legacy(descriptor, length, frame) : this.flexible(descriptor, rxdid, length, frame);
    return status | DONE;
  }

  /** Follows `fill` for a frame's first descriptor, and returns more of the status. 0 means headers too long for their buffer. */
  reportSplit(descriptor: number, rxdid: number, headers: number): number {
    const isLegacy = rxdid < FIRST_FLEXIBLE;
    if (headers === 0) return isLegacy ? Legacy.HEADER_OVERFLOW : Flex.HEADER_OVERFLOW;
    if (isLegacy) i32[(descriptor + 12) >> 2] |= (headers | WAS_SPLIT) << 20;
    else u16[(descriptor + 6) >> 1] = headers | WAS_SPLIT;
    return 0;
  }

  /** This is what gives the descriptor to the driver. */
  writeStatus(descriptor: number, status: number): void {
    mmio.write(descriptor + STATUS, status);
  }

  private legacy(descriptor: number, length: number, frame: Frame | undefined): number {
    const packetType = (frame?.packetType ?? 0) & Legacy.PACKET_TYPES;
    i32[(descriptor + 12) >> 2] = (length << 6) | (packetType >> 2);
    if (frame === undefined) return 0;
    const tag = this.placeTags(descriptor, frame, Legacy.SECOND_TAG);
    u16[(descriptor + 2) >> 1] = Math.max(tag, 0);
    i32[(descriptor + 4) >> 2] = frame.hash;
    const marked = frame.flowId !== NO_FLOW_ID;
    if (marked && this.size === LONG_DESCRIPTOR) {
      u16[(descriptor + SECOND_STATUS) >> 1] |= Legacy.HAS_FLOW_ID;
      i32[(descriptor + Legacy.FLOW_ID) >> 2] = frame.flowId;
    }
    return (
      END_OF_FRAME |
      (packetType << 30) |
      (frame.cast << Legacy.CAST_SHIFT) |
      bit(tag !== ABSENT, Legacy.TAG) |
      bit(frame.checksumsChecked, Legacy.CHECKED) |
      bit(frame.badIpChecksum, Legacy.BAD_IP) |
      bit(frame.badTransportChecksum, Legacy.BAD_TRANSPORT) |
      bit(frame.badOuterIpChecksum, Legacy.BAD_OUTER_IP) |
      bit(marked, Legacy.MARKED) |
      bit(frame.routed, Legacy.ROUTED) |
      bit(frame.hashed, Legacy.HASHED)
    );
  }

  private flexible(descriptor: number, rxdid: number, length: number, frame: Frame | undefined): number {
    u8[descriptor] = rxdid;
    u16[(descriptor + 4) >> 1] = length;
    if (frame === undefined) return 0;
    u8[descriptor + 1] = frame.cast << 6;
    u16[(descriptor + 2) >> 1] = frame.packetType;
    const tag = this.placeTags(descriptor, frame, Flex.SECOND_TAG);
    const extracted = this.fillWords(descriptor, rxdid, frame);
    if (this.clock !== undefined) stamp(descriptor, this.clock);
    return (
      END_OF_FRAME |
      extracted |
      (Math.max(tag, 0) << 16) |
      bit(tag !== ABSENT, Flex.TAG) |
      bit(frame.checksumsChecked, Flex.CHECKED) |
      bit(frame.badIpChecksum, Flex.BAD_IP) |
      bit(frame.badTransportChecksum, Flex.BAD_TRANSPORT) |
      bit(frame.badOuterIpChecksum, Flex.BAD_OUTER_IP) |
      bit(frame.badOuterUdpChecksum, Flex.BAD_OUTER_UDP) |
      bit(frame.routed, Flex.ROUTED) |
      bit(frame.hashed, Flex.HASHED)
    );
  }

  /** Writes L2TAG2, where there is room for it, and returns L2TAG1. */
  private placeTags(descriptor: number, { outerTag, innerTag }: Frame, present: number): number {
    const outerFirst = this.firstTagFirst && outerTag !== ABSENT;
    const second = outerFirst ? innerTag : outerTag;
    if (second !== ABSENT && this.size === LONG_DESCRIPTOR) {
      u16[(descriptor + SECOND_STATUS) >> 1] = present;
      u16[(descriptor + SECOND_TAG) >> 1] = second;
    }
    return outerFirst ? outerTag : innerTag;
  }

  /** Each extracted word has a bit that says so. Returns those that belong in the first status. */
  private fillWords(descriptor: number, rxdid: number, frame: Frame): number {
    let extracted = 0;
    for (let word = 0; word < FLEX_WORDS && FLEX_WORD_OFFSETS[word] < this.size; word++) {
      const source = this.bar.read(flexWordRegister(rxdid, word));
      const opcode = (source >> Field.GLFLXP_RXDID_FLX_WRD_4_RXDID_OPCODE_S) & 0x3;
      const value = flexWord(frame, opcode, source);
      if (opcode === FlexOpcode.EXTRACT && value !== ABSENT) extracted |= 1 << word;
      u16[(descriptor + FLEX_WORD_OFFSETS[word]) >> 1] = Math.max(value, 0);
    }
    if (this.size === LONG_DESCRIPTOR) u16[(descriptor + SECOND_STATUS) >> 1] |= (extracted >> 2) << 12;
    return (extracted & 0x3) << 14;
  }
}

/** It takes the place of the last two flexible words. */
function stamp(descriptor: number, clock: Clock): void {
  clock.tick();
  u8[descriptor + Stamp.LOW] = Stamp.VALID;
  i32[(descriptor + Stamp.HIGH) >> 2] = clock.low;
}

function flexWord(frame: Frame, opcode: number, source: number): number {
  const id = source & Field.GLFLXP_RXDID_FLX_WRD_4_PROT_MDID_M;
  if (opcode === FlexOpcode.OFFSET) return frame.offsetOf(id) & NOTHING;
  if (opcode === FlexOpcode.EXTRACT) {
    const offset = source & Field.GLFLXP_RXDID_FLX_WRD_4_EXTRACTION_OFFSET_M;
    return frame.word(id, offset >> Field.GLFLXP_RXDID_FLX_WRD_4_EXTRACTION_OFFSET_S);
  }
  if (opcode !== FlexOpcode.METADATA) return 0;
  if (id === Metadata.HASH_LOW) return frame.hash & 0xffff;
  if (id === Metadata.HASH_HIGH) return frame.hash >>> 16;
  if (id === Metadata.FLOW_ID_LOW) return frame.flowId & 0xffff;
  return id === Metadata.FLOW_ID_HIGH ? frame.flowId >>> 16 : 0;
}
