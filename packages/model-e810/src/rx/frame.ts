import { arena } from "@burstline/core";
import { CRC_LENGTH, MAX_TAGGED_FRAME } from "../limits.ts";
import { PacketType } from "./protocols.ts";

const { view } = arena;

export const ABSENT = -1;
const PROTOCOL_IDS = 256;

/** The frame that is being received, with all that the card has learnt of it. There is one, used again and again. */
export class Frame {
  readonly data = arena.allocate(MAX_TAGGED_FRAME + CRC_LENGTH, { purpose: "a modelled card's received frame" });
  length = 0;
  addressHigh = 0;
  addressLow = 0;
  cast = 0;
  /** The id in the first tag, or zero. */
  vlan = 0;
  etherType = 0;
  packetType: number = PacketType.ETHERNET;
  /** Where the IP packet ends, which may be before the padding. */
  ipEnd = 0;
  /** It has an IPv6 routing header, so its final destination is not where a checksum would look. */
  routed = false;

  checksumsChecked = false;
  badIpChecksum = false;
  badTransportChecksum = false;
  hashed = false;
  hash = 0;
  /** Stripped tags, or ABSENT. */
  outerTag = ABSENT;
  innerTag = ABSENT;

  private readonly offsets = new Int16Array(PROTOCOL_IDS).fill(ABSENT);
  private readonly found = new Uint8Array(PROTOCOL_IDS);
  private foundCount = 0;

  /** Where a protocol's header starts, or ABSENT. */
  offsetOf(protocol: number): number {
    return this.offsets[protocol];
  }

  mark(protocol: number, offset: number): void {
    if (this.offsets[protocol] === ABSENT) this.found[this.foundCount++] = protocol;
    this.offsets[protocol] = offset;
  }

  forgetHeaders(): void {
    while (this.foundCount > 0) this.offsets[this.found[--this.foundCount]] = ABSENT;
  }

  /** Sixteen bits of a header, or ABSENT. */
  word(protocol: number, offset: number): number {
    const start = this.offsets[protocol];
    return start === ABSENT || start + offset + 2 > this.length ? ABSENT : view.getUint16(this.data + start + offset);
  }
}
