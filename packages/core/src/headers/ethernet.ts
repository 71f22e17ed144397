import { view } from "../arena/memory.ts";
import { isAddress } from "../arena/null-page.ts";
import { data, dataEnd, dataLength, type Mbuf } from "../layouts/mbuf-fields.ts";
import { fits, type Header, put16 } from "./view.ts";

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
export const TAG_LENGTH = 4;

/** The type that ends a header or a tag. Before the absent address 0 there is none. */
const typeBefore = (address: number): number => (address === 0 ? 0 : view.getUint16((address - 2) | 0));
export const isTag = (type: number): boolean => type === EtherType.VLAN || type === EtherType.QINQ;

function payload(header: Header<"ethernet">, end: number): number {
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
  // A plain number, since programs step on from here with `+=`, across which TypeScript would keep the kind.
  of: (m: Mbuf): number => (dataLength(m) >= LENGTH ? data(m) : 0),
  at: (address: number, end: number): number => fits(address, LENGTH, end),
  /** The address of the six bytes. */
  destination: (header: Header<"ethernet">): number => header,
  source: (header: Header<"ethernet">): number => header + 6,
  /** The type that follows the addresses, which may be that of a tag. */
  type: (header: Header<"ethernet">): number => view.getUint16(header + 12),
  setType: (header: Header<"ethernet">, type: number): void => put16(header, 12, type),
  /** The address after the header and any VLAN tags, or 0 if they do not fit before `end`. */
  payload,
  /** The type of what `payload` found. */
  payloadType: (payloadAddress: number): number => typeBefore(payloadAddress),
  /** Copies a MAC address from one place in the arena to another. */
  copyAddress(to: number, from: number): void {
    if (!isAddress(to)) return;
    view.setInt32(to, view.getInt32(from, true), true);
    view.setUint16((to + 4) | 0, view.getUint16((from + 4) | 0, true), true);
  },
  swapAddresses(header: Header<"ethernet">): void {
    if (!isAddress(header)) return;
    const destinationStart = view.getInt32(header, true);
    const destinationEnd = view.getUint16((header + 4) | 0, true);
    view.setInt32(header, view.getInt32(header + 6, true), true);
    view.setUint16((header + 4) | 0, view.getUint16(header + 10, true), true);
    view.setInt32(header + 6, destinationStart, true);
    view.setUint16(header + 10, destinationEnd, true);
  },
} as const;
