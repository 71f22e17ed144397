import { arena, EtherType } from "@burstline/core";

const { u8, view } = arena;

/** What follows an IPv6 header and is not yet its payload. */
export const Extension = { HOP: 0, ROUTING: 43, FRAGMENT: 44, OPTIONS: 60 } as const;
export const IPV6_HEADER = 40;

const IPV4_HEADER = 20;
const MORE_FRAGMENTS_OR_OFFSET = 0x3fff;
const EXTENSION_UNIT = 8;
const RESERVED_PROTOCOL = 255;

const isSkipped = (next: number): boolean =>
  next === Extension.HOP || next === Extension.ROUTING || next === Extension.OPTIONS;

/** One IP header and what it carries. Places are offsets in the frame, and the last two may lie beyond it. */
export class IpPacket {
  /** The protocol that it carries. For any fragment that is `Extension.FRAGMENT`. */
  next = 0;
  /** The byte that names it. */
  nextAt = 0;
  /** It has an IPv6 routing header, so its final destination is not where a checksum would look. */
  routed = false;
  payloadAt = 0;
  /** By its own length, so before any padding. */
  end = 0;

  /** False, with nothing changed, if there is no whole IP header at `at` of the `length` bytes at `frame`. */
  parse(frame: number, length: number, etherType: number, at: number): boolean {
    if (etherType === EtherType.IPV4) return this.parseIpv4(frame, length, at);
    return etherType === EtherType.IPV6 && this.parseIpv6(frame, length, at);
  }

  private parseIpv4(frame: number, length: number, at: number): boolean {
    if (at + IPV4_HEADER > length) return false;
    const header = frame + at;
    const size = 4 * (u8[header] & 0xf);
    if (u8[header] >> 4 !== 4 || size < IPV4_HEADER || at + size > length) return false;
    const next = u8[header + 9] === Extension.FRAGMENT ? RESERVED_PROTOCOL : u8[header + 9];
    this.next = view.getUint16(header + 6) & MORE_FRAGMENTS_OR_OFFSET ? Extension.FRAGMENT : next;
    this.nextAt = at + 9;
    this.routed = false;
    this.payloadAt = at + size;
    this.end = at + view.getUint16(header + 2);
    return true;
  }

  private parseIpv6(frame: number, length: number, start: number): boolean {
    if (start + IPV6_HEADER > length || u8[frame + start] >> 4 !== 6) return false;
    let at = start + IPV6_HEADER;
    this.end = at + view.getUint16(frame + start + 4);
    this.nextAt = start + 6;
    this.routed = false;
    while (isSkipped(u8[frame + this.nextAt]) && at + EXTENSION_UNIT <= length) {
      if (u8[frame + this.nextAt] === Extension.ROUTING) this.routed = true;
      this.nextAt = at;
      at += EXTENSION_UNIT * (1 + u8[frame + at + 1]);
    }
    this.next = u8[frame + this.nextAt];
    this.payloadAt = at;
    return true;
  }
}

export const isIpv4 = (header: number): boolean => u8[header] >> 4 === 4;
