// A view is a set of functions over a header's address. Its `of` and `at` check once that the whole header is there,
// and give 0 if it is not. On 0, getters read zeros and setters do nothing. Any other address is trusted.
import { view } from "../arena/memory.ts";
import { isAddress } from "../arena/null-page.ts";

/** The name of a header view. */
export type HeaderKind =
  "ethernet" | "vlan" | "arp" | "ipv4" | "ipv6" | "icmp" | "tcp" | "udp" | "vxlan" | "geneve" | "gre" | "gtp";

/** The address of a header of this kind. A plain number will do, but not what another view has found. */
export type Header<Kind extends HeaderKind> = number & { readonly __header?: Kind };

/**
 * What a view's `of` and `at` give: a `Header`, or 0. Any number can be assigned to it, so that one variable may hold
 * now one kind of header and now another. The assignment leaves a plain `number`, which every view accepts.
 */
export type FoundHeader<Kind extends HeaderKind> = (number & { readonly __header: Kind }) | number;

/** `address` if `size` bytes from it lie before `end`, and otherwise 0. */
export function fits(address: number, size: number, end: number): number {
  return address + size <= end ? address : 0;
}

// The `| 0` spares V8 a check for overflow, which pays for the check of the address.

export function put8(header: number, offset: number, value: number): void {
  if (isAddress(header)) view.setUint8((header + offset) | 0, value);
}

export function put16(header: number, offset: number, value: number): void {
  if (isAddress(header)) view.setUint16((header + offset) | 0, value);
}

export function put32(header: number, offset: number, value: number): void {
  if (isAddress(header)) view.setInt32((header + offset) | 0, value);
}
