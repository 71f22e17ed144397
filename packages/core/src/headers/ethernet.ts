// A view is a set of functions over a header's address. Its `of` and `at` check once that the whole header is there,
// and give 0 if it is not. The other functions trust the address.
import { view } from "../arena/memory.ts";
import { data, dataEnd, dataLength, type Mbuf } from "../mbuf/fields.ts";

export const EtherType = {
  IPV4: 0x0800,
  ARP: 0x0806,
  /** Ethernet inside a tunnel. */
  TEB: 0x6558,
  VLAN: 0x8100,
  IPV6: 0x86dd,
  MPLS: 0x8847,
  QINQ: 0x88a8,
} as const;

const LENGTH = 14;
const TAG_LENGTH = 4;

/** `address` if `size` bytes from it lie before `end`, and otherwise 0. */
export function fits(address: number, size: number, end: number): number {
  return address + size <= end ? address : 0;
}

const isTag = (type: number): boolean => type === EtherType.VLAN || type === EtherType.QINQ;

function payload(header: number, end: number): number {
  let at = header + LENGTH;
  while (at <= end && isTag(view.getUint16(at - 2))) at += TAG_LENGTH;
  return at <= end ? at : 0;
}

/** The address after the tags if the frame carries this type, and otherwise 0. */
export function payloadOfType(m: Mbuf, type: number): number {
  const at = payload(data(m), dataEnd(m));
  return at !== 0 && view.getUint16(at - 2) === type ? at : 0;
}

export const ethernet = {
  LENGTH,
  of: (m: Mbuf): number => (dataLength(m) >= LENGTH ? data(m) : 0),
  at: (address: number, end: number): number => fits(address, LENGTH, end),
  /** The address of the six bytes. */
  destination: (header: number): number => header,
  source: (header: number): number => header + 6,
  /** The type that follows the addresses, which may be that of a tag. */
  type: (header: number): number => view.getUint16(header + 12),
  setType: (header: number, type: number): void => view.setUint16(header + 12, type),
  /** The address after the header and any VLAN tags, or 0 if they do not fit before `end`. */
  payload,
  /** The type of what `payload` found. */
  payloadType: (payloadAddress: number): number => view.getUint16(payloadAddress - 2),
  /** Copies a MAC address from one place in the arena to another. */
  copyAddress(to: number, from: number): void {
    view.setInt32(to, view.getInt32(from, true), true);
    view.setUint16(to + 4, view.getUint16(from + 4, true), true);
  },
  swapAddresses(header: number): void {
    const destinationStart = view.getInt32(header, true);
    const destinationEnd = view.getUint16(header + 4, true);
    view.setInt32(header, view.getInt32(header + 6, true), true);
    view.setUint16(header + 4, view.getUint16(header + 10, true), true);
    view.setInt32(header + 6, destinationStart, true);
    view.setUint16(header + 10, destinationEnd, true);
  },
} as const;

/** A tag starts at its control word, and ends with the type of what follows it. */
export const vlan = {
  LENGTH: TAG_LENGTH,
  /** The outermost tag. */
  of: (m: Mbuf): number => vlan.at(data(m) + LENGTH, dataEnd(m)),
  /** The tag that follows a header or tag ending at `address`. */
  at: (address: number, end: number): number =>
    address + TAG_LENGTH <= end && isTag(view.getUint16(address - 2)) ? address : 0,
  tci: (tag: number): number => view.getUint16(tag),
  setTci: (tag: number, tci: number): void => view.setUint16(tag, tci),
  id: (tag: number): number => view.getUint16(tag) & 0xfff,
  priority: (tag: number): number => view.getUint16(tag) >> 13,
  type: (tag: number): number => view.getUint16(tag + 2),
} as const;
