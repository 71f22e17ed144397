import { type Ipv4Prefix, type MacAddress, macBytes } from "@burstline/config";
import { arena } from "@burstline/core";
import { integer, refuse } from "../options.ts";

const { u8, view } = arena;

/** One of a router's own addresses, with the length of its subnet. */
export interface PortAddress extends Ipv4Prefix {
  readonly port: number;
}

export const MAX_PORT = 0xfffe;
const MAX_ADDRESSES = 1024;
const MAC_LENGTH = 6;

const known = new WeakMap<readonly PortAddress[], OwnAddresses>();

export function checkAddresses(addresses: readonly PortAddress[]): void {
  if (!Array.isArray(addresses) || addresses.length === 0 || addresses.length > MAX_ADDRESSES) {
    refuse(`addresses must list 1 to ${MAX_ADDRESSES} of { port, address, length }`);
  }
  for (const { port, address, length } of addresses) {
    integer("addresses: port", port, 0, MAX_PORT);
    integer("addresses: address", address, 1, 2 ** 32 - 1);
    integer("addresses: length", length, 1, 32);
  }
  // In a test, stages get the list itself and no copy, so it may have changed.
  known.delete(addresses);
}

/** Puts a MAC address in the stage's memory. With none, it is all zeros. */
export function placeMac(allocate: (bytes: number) => number, mac: MacAddress | undefined): number {
  const address = allocate(MAC_LENGTH);
  if (mac) u8.set(macBytes(mac), address);
  return address;
}

/** Signed. `ipv4.source` and `ipv4.destination` are not, and so allocate wherever V8 does not inline them. */
export const sourceOf = (header: number): number => view.getInt32(header + 12);
export const destinationOf = (header: number): number => view.getInt32(header + 16);

export const isGroupMac = (mac: number): boolean => (u8[mac] & 1) !== 0;
export const sameMac = (a: number, b: number): boolean =>
  view.getInt32(a, true) === view.getInt32(b, true) && view.getUint16(a + 4, true) === view.getUint16(b + 4, true);

/** Not in 0/8 or 127/8, nor multicast, reserved or the broadcast address (RFC 1812, 5.3.7). */
export function isUnicast(address: number): boolean {
  const first = address >>> 24;
  return first !== 0 && first !== 127 && first < 224;
}

/** The upper half of the addresses that never leave their link (RFC 3927). */
export const LINK_LOCAL = 0xa9fe;
export const isLinkLocal = (address: number): boolean => address >>> 16 === LINK_LOCAL;

/** Answers questions about a router's addresses. All addresses here are signed, which keeps them unboxed. */
export class OwnAddresses {
  private readonly ports: Int32Array;
  private readonly addresses: Int32Array;
  private readonly masks: Int32Array;
  private readonly own: Set<number>;
  private readonly broadcasts = new Set<number>();

  private constructor(all: readonly PortAddress[]) {
    this.ports = Int32Array.from(all, ({ port }) => port);
    this.addresses = Int32Array.from(all, ({ address }) => address);
    this.masks = Int32Array.from(all, ({ length }) => -1 << (32 - length));
    this.own = new Set(this.addresses);
    for (const [at, mask] of this.masks.entries())
      if (~mask > 1) this.broadcasts.add(this.addresses[at] & mask).add(this.addresses[at] | ~mask);
    // The router's own address is a host's, whatever a wider subnet says, and so is the other end of a /31 (RFC 3021).
    for (const [at, address] of this.addresses.entries()) {
      this.broadcasts.delete(address);
      if (~this.masks[at] === 1) this.broadcasts.delete(address ^ 1);
    }
  }

  /** All the stages of an lcore that have this list share one. */
  static of(all: readonly PortAddress[]): OwnAddresses {
    if (!known.has(all)) known.set(all, new OwnAddresses(all));
    return known.get(all) as OwnAddresses;
  }

  has(address: number): boolean {
    return this.own.has(address);
  }

  isOn(port: number, address: number): boolean {
    for (let at = 0; at < this.ports.length; at++) {
      if (this.ports[at] === port && this.addresses[at] === address) return true;
    }
    return false;
  }

  /** The highest address of one of the subnets, or the lowest, which is an obsolete form of it (RFC 1812, 4.2.3.1). */
  isBroadcast(address: number): boolean {
    return this.broadcasts.has(address);
  }

  /** All of which `has` or `isBroadcast` is true. */
  special(): number[] {
    return [...this.own, ...this.broadcasts];
  }

  /** The address to speak from: on the peer's subnet if there is one, or else at least on this port. */
  sourceFor(port: number, peer: number): number {
    for (let at = 0; at < this.ports.length; at++) {
      if (this.ports[at] === port && ((this.addresses[at] ^ peer) & this.masks[at]) === 0) return this.addresses[at];
    }
    return this.addresses[Math.max(0, this.ports.indexOf(port))];
  }
}
