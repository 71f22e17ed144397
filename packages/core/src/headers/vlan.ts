import { view } from "../arena/memory.ts";
import { data, dataEnd, dataLength, type Mbuf } from "../layouts/mbuf-fields.ts";
import { adjust, prepend } from "../mbuf/editing.ts";
import { linkHeaderGrew } from "../mbuf/offload.ts";
import { isShared } from "../mbuf/ownership.ts";
import { EtherType, ethernet, isTag, TAG_LENGTH } from "./ethernet.ts";
import { type FoundHeader, type Header, put16 } from "./view.ts";

const TYPE_OFFSET = 12;

/** The two places overlap. */
function moveAddresses(to: number, from: number): void {
  const first = view.getInt32(from, true);
  const second = view.getInt32((from + 4) | 0, true);
  const third = view.getInt32((from + 8) | 0, true);
  view.setInt32(to, first, true);
  view.setInt32((to + 4) | 0, second, true);
  view.setInt32((to + 8) | 0, third, true);
}

/** A tag's address is that of its control field, which the next type follows. */
export const vlan = {
  LENGTH: TAG_LENGTH,
  /** The outermost tag. */
  of: (m: Mbuf): FoundHeader<"vlan"> => vlan.at(data(m) + ethernet.LENGTH, dataEnd(m)),
  /** The tag that follows a header or tag ending at `address`. */
  at: (address: number, end: number): FoundHeader<"vlan"> =>
    address + TAG_LENGTH <= end && isTag(ethernet.payloadType(address)) ? address : 0,
  tci: (tag: Header<"vlan">): number => view.getUint16(tag),
  setTci: (tag: Header<"vlan">, tci: number): void => put16(tag, 0, tci),
  id: (tag: Header<"vlan">): number => view.getUint16(tag) & 0xfff,
  priority: (tag: Header<"vlan">): number => view.getUint16(tag) >> 13,
  type: (tag: Header<"vlan">): number => view.getUint16(tag + 2),
  /**
   * Adds a tag outside any others. The mbuf's header lengths stay true, and its packet type becomes unknown. False, with
   * nothing changed, if the first segment is shared, has no headroom, or has no whole Ethernet header.
   */
  insert(m: Mbuf, tci: number, type: number = EtherType.VLAN): boolean {
    const header = dataLength(m) < ethernet.LENGTH ? 0 : prepend(m, TAG_LENGTH);
    if (header === 0) return false;
    moveAddresses(header, (header + TAG_LENGTH) | 0);
    view.setInt32((header + TYPE_OFFSET) | 0, (type << 16) | (tci & 0xffff));
    linkHeaderGrew(m, TAG_LENGTH);
    return true;
  },
  /** Takes the outermost tag out, in the same way. False if the first segment is shared or has no whole tag. */
  remove(m: Mbuf): boolean {
    if (vlan.of(m) === 0 || isShared(m)) return false;
    const header = adjust(m, TAG_LENGTH);
    moveAddresses(header, (header - TAG_LENGTH) | 0);
    linkHeaderGrew(m, -TAG_LENGTH);
    return true;
  },
} as const;
